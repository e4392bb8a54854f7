"""A loopback server that answers as the USGS catalogue does."""

import base64
import contextlib
import hashlib
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit


class Replay(ThreadingHTTPServer):
    """`troubles` holds a status, or a delay in seconds, for each of the next requests.

    `statuses` holds a lasting one for an event's id, a file's name, or "list".
    """

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.address = f"http{'s' * bool(tls)}://127.0.0.1:{self.server_port}"
        self.socket = tls.wrap_socket(self.socket, server_side=True) if tls else self.socket
        self.statuses, self.scenarios, self.moved_to = {}, {}, None
        self.events, self.files, self.asked, self.troubles = {}, {}, [], []

    def publish(self, detail, files, revision):
        """Serve a detail whose preferred ShakeMap has these files. No address leads elsewhere."""
        detail = json.loads(json.dumps(detail).replace("https://earthquake.usgs.gov", self.address))
        contents = {}
        for name, data in files.items():
            path = f"/product/{detail['id']}/{revision}/download/{name}"
            self.files[path] = data
            digest = base64.b64encode(hashlib.sha256(data).digest()).decode()
            contents[f"download/{name}"] = {"url": self.address + path, "sha256": digest}
        products = detail["properties"].setdefault("products", {})
        if files:
            preferred = products.setdefault(
                "shakemap", [{"status": "UPDATE", "preferredWeight": 1}]
            )[0]
            preferred.update(contents=contents, updateTime=revision)
        self.events[detail["id"]] = detail


def _ids(event):
    return event["properties"].get("ids", "").split(",")


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        server.asked.append(self.path)
        trouble = server.troubles.pop(0) if server.troubles else 0.0
        time.sleep(trouble if isinstance(trouble, float) else 0)
        name, body = parse_qs(url.query).get("eventid", [None])[0], server.files.get(url.path)
        if url.path.startswith("/fdsnws/"):
            events = server.scenarios if "scenario" in url.path else server.events
            known = (e for key, e in events.items() if name in (key, *_ids(e)))
            listed = [e for key, e in events.items() if server.statuses.get(key) != 409]
            found = next(known, None) if name else {"features": listed}
            if events and not (name or listed):  # all that match are deleted
                trouble = 409
            body = found and json.dumps(found).encode()
        subject = name or url.path.rpartition("/")[2].replace("query", "list")
        trouble = 302 if server.moved_to else server.statuses.get(subject, trouble)
        with contextlib.suppress(OSError):
            self.send_response(trouble if isinstance(trouble, int) else 200 if body else 404)
            self.send_header("Location", f"{server.moved_to}{self.path}")
            self.end_headers()
            self.wfile.write(body or b"")

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def replay(tls=None):
    with Replay(tls) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()
