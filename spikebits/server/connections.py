"""An HTTP server that watches no more sockets than Windows' selector can hold."""

import collections
import sys
from typing import Any

from tornado.httpserver import HTTPServer
from tornado.iostream import IOStream

# select() takes 512 sockets on Windows, and the loop fails past them. A few are the server's own.
MOST_SOCKETS = 490 if sys.platform == "win32" else None
# An open page holds two: its websocket, and the server's end of its kernel's.
_SOCKETS_PER_PAGE = 2
_FEWEST_REQUESTS = 50


def most_pages() -> int | None:
    return MOST_SOCKETS and (MOST_SOCKETS - _FEWEST_REQUESTS) // _SOCKETS_PER_PAGE


def http_server(application: Any, max_pages: int, **settings: Any) -> HTTPServer:
    if MOST_SOCKETS is None:
        return HTTPServer(application, **settings)
    # A browser would otherwise keep six connections open for each page that it has loaded.
    server = _QueueingServer(application, no_keep_alive=True, **settings)
    server.free, server.queue = MOST_SOCKETS - _SOCKETS_PER_PAGE * max_pages, collections.deque()
    return server


class _QueueingServer(HTTPServer):
    """A connection past the limit is accepted but not yet read, which keeps it out of the selector."""

    free: int
    queue: collections.deque[tuple[IOStream, Any]]

    def handle_stream(self, stream: IOStream, address: Any) -> None:
        self.queue.append((stream, address))
        self._take_next()

    def on_close(self, server_conn: object) -> None:
        super().on_close(server_conn)
        self.free += 1
        self._take_next()

    def _take_next(self) -> None:
        if self.free and self.queue:
            self.free -= 1
            super().handle_stream(*self.queue.popleft())
