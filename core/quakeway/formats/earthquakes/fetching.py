"""Requests to USGS or to a mirror of it: retried, limited in size, checked and cached."""

import base64
import hashlib
import os
import sqlite3
import ssl
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

import diskcache
import tenacity
from platformdirs import user_cache_path

from quakeway.errors import InputError
from quakeway.formats.text.files import LARGEST_FILE_MB, InputFile

if TYPE_CHECKING:
    import httpx

SERVICE = "https://earthquake.usgs.gov"

_PAUSES_S = (0.5, 2.0)
_KEPT_S, _MOST_REDIRECTS = 30 * 86_400, 5
# A full or read-only cache, or no home folder to hold one, must not stop an emergency.
_CACHE_FAULTS = (OSError, RuntimeError, sqlite3.Error, diskcache.Timeout)


class Unreachable(InputError):
    """USGS gave no answer, which may pass."""


class Missing(InputError):
    """USGS has nothing under that name."""


class Deleted(InputError):
    """USGS has withdrawn the event, as it does after a false alarm."""


def _trusted() -> ssl.SSLContext:
    """The system's certificates, which hold an agency proxy's, and the usual public ones."""
    import certifi
    import truststore

    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(certifi.where())
    if Path(own := os.environ.get("SSL_CERT_FILE", "")).is_file():
        context.load_verify_locations(own)
    return context


def _trouble(error: Exception) -> str:
    """Say in words why a request failed."""
    import httpx

    if isinstance(error, httpx.HTTPStatusError):
        return f"it answered {error.response.status_code}"
    if isinstance(error, httpx.TimeoutException):
        return "it took too long"
    if isinstance(error, httpx.TooManyRedirects):
        return "it redirects too often"
    cause: BaseException | None = error
    while cause and not isinstance(cause, ssl.SSLCertVerificationError):
        cause = cause.__cause__ or cause.__context__
    if cause is None:
        return "there is no connection"
    return (
        f"its certificate is not trusted: {getattr(cause, 'verify_message', cause)}. If a proxy "
        "inspects your traffic, add its certificate to the system's, or name it in SSL_CERT_FILE"
    )


def _may_pass(error: BaseException) -> bool:
    """Whether a failed request is worth making again."""
    import httpx

    if isinstance(error, httpx.HTTPStatusError):
        return error.response.is_server_error or error.response.status_code == 429
    return isinstance(error, httpx.TransportError | httpx.DecodingError)


def _refuse_insecure_redirect(reply: "httpx.Response") -> None:
    if reply.has_redirect_location:
        scheme = urlsplit(reply.headers["Location"]).scheme
        if scheme not in ("", "https", reply.url.scheme):
            raise Unreachable("USGS redirects to an address that is not secure.")


def _cache() -> diskcache.Cache:
    """Open the cache. It is private, since whoever can write to it can make it run code."""
    folder = Path(os.environ.get("QUAKEWAY_CACHE") or user_cache_path("quakeway")) / "usgs"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    folder.chmod(0o700)  # which fails if it is another user's
    return diskcache.Cache(folder, timeout=5)


def _origin(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc}"


class Fetcher:
    """`QUAKEWAY_USGS` names a mirror, and `QUAKEWAY_CACHE` another folder for the files."""

    def __init__(self, timeout_s: float) -> None:
        self.service = os.environ.get("QUAKEWAY_USGS", SERVICE).rstrip("/")
        self._timeout_s, self._origins = timeout_s, {_origin(self.service)}

    def _once(self, url: str, name: str, query: Mapping[str, Any] | None) -> bytes:
        import httpx

        client = httpx.Client(
            timeout=self._timeout_s,
            verify=_trusted(),
            follow_redirects=True,
            max_redirects=_MOST_REDIRECTS,
            event_hooks={"response": [_refuse_insecure_redirect]},
        )
        with client, client.stream("GET", url, params=query) as reply:
            self._origins.add(_origin(str(reply.url)))
            if reply.status_code in (204, 404):
                raise Missing(f"{name}: USGS has no such thing")
            if reply.status_code == 409:
                raise Deleted(f"{name}: USGS has withdrawn it")
            data = bytearray()
            for chunk in reply.raise_for_status().iter_bytes():
                data += chunk
                if len(data) > LARGEST_FILE_MB * 2**20:
                    raise InputError(f"{name}: is larger than the limit of {LARGEST_FILE_MB} MB")
            return bytes(data)

    def get(self, url: str, name: str, query: Mapping[str, Any] | None = None) -> bytes:
        """Return a reply's body. Messages give `name`, since a mirror's address may be private."""
        import httpx

        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(_may_pass),
            wait=tenacity.wait_chain(*map(tenacity.wait_fixed, _PAUSES_S)),
            stop=tenacity.stop_after_attempt(len(_PAUSES_S) + 1),
            reraise=True,
        )
        try:
            return retrying(self._once, url, name, query)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise Unreachable(
                f"USGS cannot be reached ({_trouble(error)}). Nothing was changed. Try again, or "
                "use ShakeMap files."
            ) from None

    def download(self, name: str, content: Mapping[str, Any]) -> InputFile:
        """Return a product's file. Each revision has a new address, so no kept file is stale."""
        url = str(content.get("url"))
        if _origin(url) not in self._origins:
            if _origin(url) != SERVICE:
                raise InputError(f"{name}: USGS points to {url}, which is not its own server")
            url = self.service + url.removeprefix(SERVICE)  # a mirror's copy names the original
        with suppress(*_CACHE_FAULTS), _cache() as cache:
            if (kept := cache.get(url)) is not None:
                return InputFile(name, kept)
        data = self.get(url, name)
        digest = base64.b64encode(hashlib.sha256(data).digest()).decode()
        if digest != content.get("sha256", digest):
            raise Unreachable(f"{name} arrived damaged from USGS. Nothing was changed. Try again.")
        with suppress(*_CACHE_FAULTS), _cache() as cache:
            cache.set(url, data, expire=_KEPT_S)
        return InputFile(name, data)
