"""The routes under /map, which only the dashboard's own map calls. They need its sign-in."""

from collections.abc import Callable
from importlib.resources import files

from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route

from quakeway_dashboard.map.store import atlas_under, picture_under
from quakeway_dashboard.server import needs_sign_in, service, session_cookie

_DEEPEST_ZOOM = 18
_FOR_GOOD = {"Cache-Control": "private, max-age=31536000, immutable"}


def _route(path: str, find: Callable[..., bytes | None]) -> Route:
    def read(request: Request) -> Response:
        token = request.cookies.get(session_cookie(), "")
        if needs_sign_in() and not service().users.signed_in(token):
            return JSONResponse({"error": "sign in first"}, 401)
        if (body := find(**request.path_params)) is None:
            return JSONResponse({"error": "there is no such map"}, 404)
        return Response(body, headers=_FOR_GOOD, media_type="application/json")

    return Route(path, read)


def _names(key: str) -> bytes | None:
    return atlas.names if (atlas := atlas_under(key)) else None


def _tile(key: str, zoom: int, x: int, y: int) -> bytes | None:
    is_tile = zoom <= _DEEPEST_ZOOM and max(x, y) < 2**zoom
    return atlas.tile(zoom, x, y) if is_tile and (atlas := atlas_under(key)) else None


def _library(_: Request) -> Response:
    deck = files("pydeck").joinpath("nbextension/static/index.js")
    headers = {"Cache-Control": "max-age=86400"}
    return FileResponse(str(deck), headers=headers, media_type="text/javascript")


routes = [
    Route("/deck.js", _library),
    _route("/pictures/{key}", picture_under),
    _route("/{key}/names", _names),
    _route("/{key}/{zoom:int}/{x:int}/{y:int}", _tile),
]
