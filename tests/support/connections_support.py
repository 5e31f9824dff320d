"""Loopback servers that stand in for Odoo and Shopify, and can be made to fail."""

import contextlib
import email.utils
import json
import sqlite3
import threading
import time
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass
class Reply:
    """`cut` sends half of the content and hangs up. With a `delay`, nothing is sent in time."""

    content: object = None
    status: int = 200
    headers: dict = field(default_factory=dict)
    cut: bool = False
    delay: float = 0


@dataclass
class Request:
    path: str
    headers: dict
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class StandIn:
    """Answers by `answer`. A fault takes the place of the next so many answers that it matches."""

    def __init__(self):
        self.requests, self.faults, self.now = [], [], time.time()

    def answer(self, request):
        return Reply({})

    def fail(self, text, reply, times=1):
        """`reply` may be a function of the right one. It fits a request with this text in it."""
        self.faults += [(text, reply)] * times

    def _reply(self, request):
        self.requests.append(request)
        for fault in self.faults:
            text, reply = fault
            if text in request.path + request.body.decode():
                self.faults.remove(fault)
                return reply(self.answer(request)) if callable(reply) else reply
        return self.answer(request)

    @contextlib.contextmanager
    def serving(self):
        stand_in = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                reply = stand_in._reply(Request(self.path, self.headers, body))
                if reply.delay:
                    return time.sleep(reply.delay)
                content = reply.content
                content = content if isinstance(content, bytes) else json.dumps(content).encode()
                self.send_response_only(reply.status)
                date = email.utils.formatdate(stand_in.now, usegmt=True)
                headers = {"Content-Length": len(content), "Date": date, **reply.headers}
                for name, value in headers.items():
                    self.send_header(name, value)
                self.end_headers()
                return self.wfile.write(content[: len(content) // 2] if reply.cut else content)

            do_GET = do_POST

        with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
            self.url = f"http://127.0.0.1:{server.server_port}"
            threading.Thread(target=server.serve_forever, args=(0.01,)).start()
            try:
                yield self
            finally:
                server.shutdown()


def files_holding(folder, *texts):
    files = (file for file in folder.rglob("*") if file.is_file())
    return [file for file in files if any(text.encode() in file.read_bytes() for text in texts)]


def dump_record(shop):
    (record,) = shop.folder.glob("*.sqlite*")
    with contextlib.closing(sqlite3.connect(record)) as connection:
        return list(connection.iterdump())
