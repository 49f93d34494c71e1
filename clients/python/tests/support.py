"""What the tests share."""

import contextlib
import os
import socket
import subprocess
import sys
import textwrap
import threading
import time

import z4

PATIENCE = 45


def until(condition, patience=PATIENCE):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition was not met in time"
        time.sleep(0.02)
    return value


def working(client, queue, function, **options):
    worker = z4.Worker(client, **options)
    worker.handler(queue)(function)
    return worker


@contextlib.contextmanager
def program(source, *arguments, **options):
    """Runs Python in a process group of its own, with pipes for its input and output."""
    with subprocess.Popen(
        [sys.executable, "-uc", textwrap.dedent(source), *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    ) as process:

        def kill():
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, 9)

        watchdog = threading.Timer(2 * PATIENCE, kill)
        watchdog.start()
        try:
            yield process
        finally:
            watchdog.cancel()
            kill()


class Proxy:
    """Passes connections on to a peer, and can break them."""

    def __init__(self, peer):
        self._port = int(peer.address.rpartition(":")[2])
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = []
        self._muted = set()
        self.refusing = False
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        for each in self._sockets.copy():
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def drop_answers(self):
        """The open connections lose all that the peer sends from now on."""
        self._muted |= set(self._sockets[1::2])

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self._listener.shutdown(socket.SHUT_RDWR)
        self.cut()
        for each in (self._listener, *self._sockets):
            each.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                if self.refusing:
                    near.close()
                    continue
                far = socket.create_connection(("127.0.0.1", self._port))
                self._sockets += [near, far]
                for pair in ((near, far), (far, near)):
                    pair[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._copy, args=pair, daemon=True).start()

    def _copy(self, source, target):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                if source not in self._muted:
                    target.sendall(data)
            target.shutdown(socket.SHUT_RDWR)
