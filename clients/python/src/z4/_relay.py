"""The transport of a process that was forked after gRPC had been loaded.

gRPC's threads do not survive a fork, and a child's calls then hang. So the child starts a fresh
interpreter, which makes its calls and ends with it. The two exchange pickles over a socket pair.
"""

import contextlib
import os
import pickle
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from queue import SimpleQueue
from typing import Any

from z4._transport import UNAVAILABLE, Connection, End, Listener, Start

_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[2:]; import z4._relay as r; r.serve(int(sys.argv[1]))"
)
_PARENT_CHECK_SECONDS = 0.5


class _Pipe:
    """One end of the pair. Any thread may send, and never waits."""

    def __init__(self, end: socket.socket) -> None:
        self._end = end
        self._outgoing: SimpleQueue[object] = SimpleQueue()
        threading.Thread(target=self._write, name="z4-relay-write", daemon=True).start()

    def send(self, *item: object) -> None:
        self._outgoing.put(item)

    def items(self) -> Iterator[Any]:
        """Ends when the other process does."""
        reader = self._end.makefile("rb")
        with reader, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                yield pickle.load(reader)
        self._outgoing.put(None)

    def _write(self) -> None:
        with self._end, contextlib.suppress(OSError):
            for item in iter(self._outgoing.get, None):
                self._end.sendall(pickle.dumps(item))


class RelayTransport:
    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._lock = threading.Lock()
        self._pipe: _Pipe | None = None
        self._open: set[int] = set()

    def start(self, call: int, start: Start) -> None:
        with self._lock:
            self._pipe = self._pipe or self._spawn()
            self._open.add(call)
            self._pipe.send("start", call, start)

    def send(self, call: int, message: bytes | None) -> None:
        self._tell("send", call, message)

    def cancel(self, call: int) -> None:
        self._tell("cancel", call)

    def close(self, connection: Connection) -> None:
        self._tell("close", connection)

    def _tell(self, *item: object) -> None:
        if pipe := self._pipe:
            pipe.send(*item)

    def _spawn(self) -> _Pipe:
        here, there = socket.socketpair()
        here.setblocking(True)
        with there:
            # With a session of its own, the relay outlasts a Ctrl-C while a worker finishes.
            process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, str(there.fileno()), *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[there.fileno()],
                start_new_session=True,
            )
        pipe = _Pipe(here)
        threading.Thread(
            target=self._read, args=(pipe, process), name="z4-relay-read", daemon=True
        ).start()
        return pipe

    def _read(self, pipe: _Pipe, process: subprocess.Popen[bytes]) -> None:
        for call, event in pipe.items():
            if isinstance(event, End):
                self._open.discard(call)
            self._listener(call, event)
        end = End(UNAVAILABLE, f"the relay process has ended with the status {process.wait()}")
        with self._lock:
            lost, self._open, self._pipe = self._open, set(), None
        for call in lost:
            self._listener(call, end)


def serve(descriptor: int) -> None:
    """The relay's main program."""
    parent = os.getppid()

    def follow_parent() -> None:
        # The parent's own children inherit the socket, so its end may never be seen.
        while os.getppid() == parent:
            time.sleep(_PARENT_CHECK_SECONDS)
        os._exit(0)

    threading.Thread(target=follow_parent, daemon=True).start()
    from z4._grpc import GrpcTransport

    pipe = _Pipe(socket.socket(fileno=descriptor))
    transport = GrpcTransport(pipe.send)
    for method, *arguments in pipe.items():
        getattr(transport, method)(*arguments)
    os._exit(0)
