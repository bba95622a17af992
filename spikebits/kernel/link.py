"""A kernel's end of its socket to the server. When the server has gone, the process ends."""

import contextlib
import os
import queue
import socket
import threading
import time
from collections.abc import Iterator
from typing import NoReturn

from spikebits.kernel import wire

# A page that does not read holds its kernel up at this many messages.
_MOST_WAITING = 10_000
# A slow callback's progress must still be seen.
_LONGEST_HOLD_S = 0.05


def leave() -> NoReturn:
    os._exit(0)


class Link:
    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(True)
        self.connection = connection
        # The sockets that came with the frames so far.
        self.handed_over: list[int] = []
        self._outbox: queue.SimpleQueue[bytes] | None = None
        self._writing = threading.Lock()
        self._holds, self._released = 0, threading.Condition()

    def send(self, frame: bytes) -> None:
        if self._outbox is None:
            self._write(frame)
            return
        # A bounded queue would deadlock if the collector closed a widget in the middle of a `put`.
        self._outbox.put(frame)
        while self._outbox.qsize() > _MOST_WAITING:
            time.sleep(0.05)

    def send_in_bursts(self) -> None:
        """From now on a thread writes, so that the many messages of one answer travel together."""
        self._outbox = queue.SimpleQueue()
        threading.Thread(target=self._write_bursts, args=[self._outbox], daemon=True).start()

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """Keep what is sent meanwhile for one burst."""
        with self._released:
            self._holds += 1
        try:
            yield
        finally:
            with self._released:
                self._holds -= 1
                self._released.notify()

    def receive(self, *, with_sockets: bool = False) -> tuple[bytes, bytes]:
        kind, length = wire.HEAD.unpack(self._read(wire.HEAD.size, with_sockets))
        return kind, self._read(length, False)

    def wait_for_more(self) -> None:
        """Block until there is something to receive."""
        with contextlib.suppress(OSError):
            if self.connection.recv(1, socket.MSG_PEEK):
                return
        leave()

    def _read(self, length: int, with_sockets: bool) -> bytes:
        pieces = []
        while length:
            try:
                if with_sockets:
                    piece, sockets, _, _ = socket.recv_fds(self.connection, length, 1)
                    self.handed_over += sockets
                else:
                    piece = self.connection.recv(min(length, 2**20))
            except OSError:
                leave()
            if not piece:
                leave()
            pieces.append(piece)
            length -= len(piece)
        return b"".join(pieces)

    def _write(self, data: bytes) -> None:
        try:
            with self._writing:
                self.connection.sendall(data)
        except OSError:
            leave()

    def _write_bursts(self, outbox: queue.SimpleQueue[bytes]) -> None:
        while True:
            burst = [outbox.get()]
            with self._released:
                self._released.wait_for(lambda: not self._holds, _LONGEST_HOLD_S)
            burst += (outbox.get() for _ in range(outbox.qsize()))
            self._write(b"".join(burst))
