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
    """`troubles` holds a status, or a delay in seconds, for each of the next requests."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.address = f"http://127.0.0.1:{self.server_port}"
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


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        server.asked.append(self.path)
        trouble = server.troubles.pop(0) if server.troubles else 0.0
        time.sleep(trouble if isinstance(trouble, float) else 0)
        name, body = parse_qs(url.query).get("eventid", [None])[0], server.files.get(url.path)
        if url.path == "/fdsnws/event/1/query":
            found = server.events.get(name) if name else {"features": list(server.events.values())}
            body = found and json.dumps(found).encode()
        with contextlib.suppress(OSError):
            self.send_response(trouble if isinstance(trouble, int) else 200 if body else 404)
            self.end_headers()
            self.wfile.write(body or b"")

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def replay():
    with Replay() as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()
