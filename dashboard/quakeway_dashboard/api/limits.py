"""Limits on the size, the type and the rate of requests, applied before a body is parsed."""

from limits import RateLimitItemPerSecond
from limits.storage import MemoryStorage
from limits.strategies import FixedWindowRateLimiter
from starlette.middleware.body_limit import RequestBodyLimitMiddleware
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

LARGEST_BODY = 64_000
TOO_LARGE = f"a request may hold at most {LARGEST_BODY:,} bytes"
MOST_REQUESTS, WINDOW_S = 2000, 5


class Limits:
    """ASGI middleware. A caller is an address: behind a proxy, the one that it forwards."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = RequestBodyLimitMiddleware(app, LARGEST_BODY)
        self._rate = RateLimitItemPerSecond(MOST_REQUESTS, WINDOW_S)
        self._requests = FixedWindowRateLimiter(MemoryStorage())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and (refusal := self._refusal(Request(scope))):
            await refusal(scope, receive, send)
        else:
            await self._app(scope, receive, send)

    def _refusal(self, request: Request) -> Response | None:
        if not self._requests.hit(self._rate, request.client.host if request.client else ""):
            cause = f"too many requests: the limit is {MOST_REQUESTS:,} in {WINDOW_S} seconds"
            return JSONResponse({"error": cause}, 429, {"Retry-After": str(WINDOW_S)})
        media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
        if request.method == "POST" and media_type != "application/json":
            return JSONResponse({"error": "the Content-Type must be application/json"}, 415)
        if int(request.headers.get("content-length", 0)) > LARGEST_BODY:
            return JSONResponse({"error": TOO_LARGE}, 413)  # Starlette's own refusal is not JSON
        return None
