"""The one background thread of a process, on whose event loop all clients and workers do I/O.

No handler runs there, so none can hold up a lease.
"""

import asyncio
import ctypes
import itertools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property

from z4._relay import RelayTransport
from z4._transport import End, Event, Start, Transport

_runtimes: dict[int, "Runtime"] = {}
_grpc_inherited = False


class Runtime:
    """Its methods are for the loop's thread."""

    def __init__(self) -> None:
        self.pid = os.getpid()
        self.loop = asyncio.SelectorEventLoop()
        self.numbers = itertools.count()
        self._listeners: dict[int, Callable[[Event], None]] = {}

    @cached_property
    def transport(self) -> Transport:
        def listener(call: int, event: Event) -> None:
            self.loop.call_soon_threadsafe(self._deliver, call, event)

        # A server that forks in C may not run Python's hooks, but leaves its runtime behind.
        if _grpc_inherited or (len(_runtimes) > 1 and "grpc" in sys.modules):
            return RelayTransport(listener)
        with _without_fork_handlers():
            from z4._grpc import GrpcTransport

            return GrpcTransport(listener)

    def start(self, start: Start, listener: Callable[[Event], None]) -> int:
        call = next(self.numbers)
        self.transport.start(call, start)
        self._listeners[call] = listener
        return call

    def cancel(self, call: int) -> None:
        """The call's listener hears no more."""
        if self._listeners.pop(call, None):
            self.transport.cancel(call)

    def _deliver(self, call: int, event: Event) -> None:
        find = self._listeners.pop if isinstance(event, End) else self._listeners.get
        if listener := find(call, None):
            listener(event)


@contextmanager
def _without_fork_handlers() -> Iterator[None]:
    """Some builds of gRPC run handlers at a fork, which can abort a child while calls are open.

    They are turned off as gRPC starts, unless the application has loaded it or made that choice.
    """
    variable = "GRPC_ENABLE_FORK_SUPPORT"
    if "grpc" in sys.modules or variable in os.environ:
        yield
        return
    os.environ[variable] = "0"
    try:
        yield
    finally:
        del os.environ[variable]


def current() -> Runtime:
    """Returns this process's runtime. It takes no lock, which a fork could leave held."""
    if found := _runtimes.get(os.getpid()):
        return found
    made = Runtime()
    found = _runtimes.setdefault(made.pid, made)
    if found is made:
        keep_forever(made)
        threading.Thread(target=made.loop.run_forever, name="z4-io", daemon=True).start()
    else:
        made.loop.close()
    return found


def keep_forever(value: object) -> None:
    """Prevents finalizers, also at exit. In a forked child they would end the parent's calls."""
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(value))


def _note_fork() -> None:
    global _grpc_inherited
    _grpc_inherited = "grpc" in sys.modules
    # This process may have the id of an ancestor that has ended.
    _runtimes.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)
