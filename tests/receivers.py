"""A mail server and a webhook on loopback, which keep what they are sent."""

import contextlib
import email.policy
import json
import threading
import time
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from browser import free_port

SECRET = "an-invented-secret"


class _Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        said = self.rfile.read(int(self.headers["Content-Length"]))
        is_refused = self.server.refuses and self.server.refuses in said
        status = 400 if is_refused else self.server.status
        if status == 200:
            is_json = "json" in self.headers.get("Content-Type", "")
            self.server.heard.append(json.loads(said) if is_json else said)
        self.send_response(status)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def webhook():
    """It answers with its `status`, or with 400 to a request that holds the bytes `refuses`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Hook) as server:
        server.heard, server.status, server.refuses = [], 200, b""
        server.url = f"json://127.0.0.1:{server.server_port}/{SECRET}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


class _Mailbox:
    """It knows only addresses at example.org, and takes nothing longer than `largest` bytes."""

    def __init__(self):
        self.heard, self.port, self.largest = [], free_port(), 2**25
        self.subjects = defaultdict(list)  # by recipient
        self.url = f"mailto://127.0.0.1:{self.port}?from=quakeway@example.org&to=duty@example.org"

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        if not address.endswith("@example.org"):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        if len(envelope.content) > self.largest:
            return "552 Too large"
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        for address in envelope.rcpt_tos:
            self.subjects[address].append(message["Subject"])
        self.heard.append(message)
        return "250 OK"


@contextlib.contextmanager
def mailbox():
    box = _Mailbox()
    controller = Controller(box, "127.0.0.1", box.port, ready_timeout=60)
    controller.start()
    try:
        yield box
    finally:
        controller.stop()


def eventually(holds, seconds=240):
    end = time.monotonic() + seconds
    while not holds():
        assert time.monotonic() < end
        time.sleep(0.05)
