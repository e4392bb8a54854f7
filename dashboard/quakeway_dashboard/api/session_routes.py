"""Signing a browser in and out. Its session's token is only ever in a cookie closed to scripts."""

import asyncio

from pydantic import BaseModel, ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from quakeway.service import SESSION_HOURS, InputError, StorageError
from quakeway_dashboard.api.limits import Limits
from quakeway_dashboard.server import base_path, service, session_cookie

_HASHING = asyncio.Semaphore(2)  # each check of a password takes 64 MB


class _Credentials(BaseModel):
    name: str
    password: str


def _with_cookie(request: Request, token: str, seconds: int) -> Response:
    """A reply that sets the session's cookie, or with 0 seconds clears it.

    The browser knows best how it reached us through a proxy. Its Origin tells whether that was by
    HTTPS, and it keeps a cookie that has no Path to the folder of the address that set it.
    """
    is_https = request.headers.get("origin", request.url.scheme).startswith("https")
    reply = Response(status_code=204)
    reply.set_cookie(
        session_cookie(),
        token,
        max_age=seconds,
        path=None,
        secure=is_https,
        httponly=True,
        samesite="strict",
    )
    return reply


def _end_session(request: Request) -> None:
    if token := request.cookies.get(session_cookie()):
        service().users.sign_out(token)


def _refusal(error: InputError) -> Response:
    if isinstance(error, StorageError):
        return JSONResponse({"error": "The server cannot write to its database."}, 507)
    return JSONResponse({"error": str(error)}, 403)


async def _sign_in(request: Request) -> Response:
    try:
        given = _Credentials.model_validate_json(await request.body())
        async with _HASHING:
            token = await run_in_threadpool(service().users.sign_in, given.name, given.password)
        await run_in_threadpool(_end_session, request)
    except ValidationError:
        return JSONResponse({"error": "Give a name and a password."}, 400)
    except InputError as error:
        return _refusal(error)
    return _with_cookie(request, token, 3600 * SESSION_HOURS)


def _sign_out(request: Request) -> Response:
    try:
        _end_session(request)
    except InputError as error:
        return _refusal(error)
    return _with_cookie(request, "", 0)


def routes() -> list[Route]:
    """They lie directly under the base path, which so becomes the cookie's."""
    return [
        Route(base_path() + path, endpoint, methods=["POST"], middleware=[Middleware(Limits)])
        for path, endpoint in (("/sign-in", _sign_in), ("/sign-out", _sign_out))
    ]
