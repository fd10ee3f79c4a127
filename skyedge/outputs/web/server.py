"""An HTTP server in a thread of its own, which no client can make grow or wait."""

import asyncio
import socket
import threading
import time
from typing import Any, cast

from tornado.http1connection import HTTP1ServerConnection
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPConnection, HTTPMessageDelegate
from tornado.iostream import IOStream
from tornado.netutil import bind_sockets
from tornado.web import Application

from skyedge.outputs.ports import port_error

# An open page keeps one or two connections. Past this, the one longest silent is closed.
MAX_CONNECTIONS = 128
# For a client to send a whole request and read its answer.
PATIENCE_S = 30.0
# Cookies of other programs on the same computer come along, and can be long.
MAX_HEADER_BYTES = 16_384
# Only the token and strokes of the mask are ever posted.
MAX_BODY_BYTES = 65_536
MAX_UNREAD_BYTES = 131_072


class Server:
    def __init__(self, routes: Application, host: str, port: int) -> None:
        """Raises UserError if it cannot listen."""
        sockets = self._sockets = _bind(host, port)
        self._closed = asyncio.Event()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(
            target=self._run, args=(routes, sockets), name="web-server", daemon=True
        )
        self._thread.start()

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def close(self) -> None:
        if self.is_alive:
            self._loop.call_soon_threadsafe(self._closed.set)
            self._thread.join()
        for listener in self._sockets:
            listener.close()

    def _run(self, routes: Application, sockets: list[socket.socket]) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve(routes, sockets))

    async def _serve(self, routes: Application, sockets: list[socket.socket]) -> None:
        server = _BoundedServer(
            routes,
            max_header_size=MAX_HEADER_BYTES,
            max_body_size=MAX_BODY_BYTES,
            max_buffer_size=MAX_UNREAD_BYTES,
        )
        server.add_sockets(sockets)
        sweeping = asyncio.create_task(server.sweep())
        await self._closed.wait()
        sweeping.cancel()
        server.stop()
        await server.close_all_connections()


class _BoundedServer(HTTPServer):
    """Tornado reads a client's next request only when the last answer has left, so a client that
    does not read holds one answer at most. It would hold it for ever, though."""

    def initialize(self, *arguments: Any, **options: Any) -> None:
        super().initialize(*arguments, **options)
        self._waiting_since_s: dict[IOStream, float] = {}

    def handle_stream(self, stream: IOStream, address: tuple[Any, ...]) -> None:
        waiting = self._waiting_since_s
        if len(waiting) >= MAX_CONNECTIONS:
            self._drop(min(waiting, key=waiting.__getitem__))
        waiting[stream] = time.monotonic()
        super().handle_stream(stream, address)

    def start_request(
        self, server_conn: object, request_conn: HTTPConnection
    ) -> HTTPMessageDelegate:
        if (stream := cast(HTTP1ServerConnection, server_conn).stream) in self._waiting_since_s:
            self._waiting_since_s[stream] = time.monotonic()
        return super().start_request(server_conn, request_conn)

    def on_close(self, server_conn: object) -> None:
        self._drop(cast(HTTP1ServerConnection, server_conn).stream)
        super().on_close(server_conn)

    async def sweep(self) -> None:
        while True:
            await asyncio.sleep(PATIENCE_S / 6)
            for stream, since_s in list(self._waiting_since_s.items()):
                if time.monotonic() - since_s > PATIENCE_S:
                    self._drop(stream)

    def _drop(self, stream: IOStream) -> None:
        self._waiting_since_s.pop(stream, None)
        stream.close()


def _bind(host: str, port: int) -> list[socket.socket]:
    try:
        return bind_sockets(port, host)
    except OSError as error:
        raise port_error("the page", "web", host, port, error) from error
