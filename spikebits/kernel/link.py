"""A kernel's end of its socket to the server. When the server has gone, the process or the page ends."""

import asyncio
import contextlib
import json
import os
import queue
import socket
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

from spikebits.kernel import wire

# A page that does not read holds its kernel up at this many messages.
_MOST_WAITING = 10_000
# Past this many unanswered messages, a page has to wait.
_MOST_UNREAD = 64
# A slow callback's progress must still be seen.
_LONGEST_HOLD_S = 0.05


def leave() -> NoReturn:
    os._exit(0)


class Link:
    def __init__(self, connection: socket.socket, *, ends_process: bool = True) -> None:
        connection.setblocking(True)
        self.connection, self._ends_process, self._is_closed = connection, ends_process, False
        # The sockets that came with the frames so far.
        self.handed_over: list[int] = []
        self._outbox: queue.SimpleQueue[bytes] | None = None
        self._writing = threading.Lock()
        self._holds, self._released = 0, threading.Condition()

    def move_to(self, connection: socket.socket) -> None:
        """In a copy of the process, leave the parent's socket for the copy's own."""
        self.connection.close()
        self.connection = connection
        connection.setblocking(True)

    def close(self) -> None:
        self._is_closed = True
        if self._outbox:
            self._outbox.put(b"")  # It wakes the thread that writes.

    def say(self, subject: str, **facts: Any) -> None:
        self.send(wire.note(subject, **facts))

    def send(self, frame: bytes) -> None:
        if self._is_closed:
            return
        if self._outbox is None:
            self._write(frame)
            return
        # A bounded queue would deadlock if the collector closed a widget in the middle of a `put`.
        self._outbox.put(frame)
        while self._outbox.qsize() > _MOST_WAITING and not self._is_closed:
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

    def listen_in_loop(self, on_note: Callable[[Any], None], on_message: Callable[[bytes], None]) -> None:
        """The page's messages are dealt with in the running event loop, and the server's notes at once."""
        loop, room = asyncio.get_running_loop(), threading.Semaphore(_MOST_UNREAD)

        def deal_with(message: bytes) -> None:
            room.release()
            on_message(message)

        def listen() -> None:
            while True:
                kind, body = self.receive()
                if kind == wire.NOTE:
                    on_note(json.loads(body))
                else:
                    room.acquire()
                    loop.call_soon_threadsafe(deal_with, body)

        threading.Thread(target=listen, daemon=True).start()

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
                piece = b""
            if not piece:
                self._lose()
                raise ConnectionError
            pieces.append(piece)
            length -= len(piece)
        return b"".join(pieces)

    def _write(self, data: bytes) -> None:
        try:
            with self._writing:
                self.connection.sendall(data)
        except OSError:
            self._lose()

    def _lose(self) -> None:
        if self._ends_process:
            leave()
        self.close()

    def _write_bursts(self, outbox: queue.SimpleQueue[bytes]) -> None:
        while not self._is_closed:
            burst = [outbox.get()]
            with self._released:
                self._released.wait_for(lambda: not self._holds, _LONGEST_HOLD_S)
            burst += (outbox.get() for _ in range(outbox.qsize()))
            self._write(b"".join(burst))
