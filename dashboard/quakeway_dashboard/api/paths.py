"""Serving under a path, such as /quake, whether or not a proxy takes that path off."""

from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from quakeway_dashboard.server import base_path


class UnderBasePath:
    """ASGI middleware that puts the base path before any request that came without it."""

    def __init__(self, app: ASGIApp) -> None:
        self._app, self._base = app, base_path()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "lifespan" and not f"{scope['path']}/".startswith(f"{self._base}/"):
            scope = {**scope, "path": self._base + scope["path"]}
        await self._app(scope, receive, send)


def _to_reference(_: Request) -> Response:
    return RedirectResponse("api/")


def _not_here(_: Request) -> Response:
    cause = (
        f"the routes are under {base_path()}/api/; to serve them under another path, give "
        "quakeway serve the whole address as --public-url"
    )
    return JSONResponse({"error": cause}, 404)


def near_misses() -> list[Route]:
    """Addresses meant for the API, which Streamlit would answer with its page and status 200."""
    return [
        Route(f"{base_path()}/api", _to_reference),
        Route(base_path() + "/{before:path}/api/{after:path}", _not_here, methods=["GET", "POST"]),
    ]
