"""What the blocking and the asyncio client share: their settings, and how a call is run."""

import asyncio
import functools
import os
import weakref
from collections.abc import Callable, Coroutine, Sequence
from concurrent.futures import Future
from types import MethodType
from typing import (
    TYPE_CHECKING,
    Any,
    ClassVar,
    Concatenate,
    Generic,
    ParamSpec,
    Self,
    TypeVar,
    overload,
)

from z4 import _runtime
from z4._batcher import PushBatcher
from z4._cluster import Cluster
from z4._requests import Duration, seconds
from z4._settings import File, Settings

if TYPE_CHECKING:
    from z4._client import AsyncClient, Client

P = ParamSpec("P")
R = TypeVar("R")


class Session:
    _blocking: ClassVar[bool]

    def __init__(
        self,
        peers: str | Sequence[str] = "localhost:6355",
        *,
        token: str | None = None,
        token_file: File | None = None,
        tls: bool | File = False,
        timeout: Duration = 30,
    ) -> None:
        """Connects at the first call.

        `peers` are `host:port` addresses, in a list or between commas. `token_file` is read again
        as it changes. `tls` is a PEM file of the CAs to trust, or True for gRPC's own. A call is
        repeated for up to `timeout`, if it has certainly had no effect or is harmless to repeat.
        """
        self._settings = Settings(peers, token, token_file, tls, seconds("timeout", timeout, 0.001))
        self._by_runtime: dict[_runtime.Runtime, tuple[Cluster, PushBatcher]] = {}
        self._closed = False

    @classmethod
    def from_env(
        cls, peers: str | Sequence[str] = "localhost:6355", *, timeout: Duration = 30
    ) -> Self:
        """Takes the token and TLS from the variables that z4t reads."""
        values = {name: value.strip() for name, value in os.environ.items() if value.strip()}
        tls = values.get("Z4_TLS_CA", False)
        for name in ("Z4_AUTH_TOKEN", "Z4_READ_TOKEN"):
            if name in values:
                return cls(peers, token=values[name], tls=tls, timeout=timeout)
            if file := values.get(f"{name}_FILE"):
                return cls(peers, token_file=file, tls=tls, timeout=timeout)
        return cls(peers, tls=tls, timeout=timeout)

    @property
    def _cluster(self) -> Cluster:
        return self._parts()[0]

    @property
    def _batcher(self) -> PushBatcher:
        return self._parts()[1]

    def _parts(self) -> tuple[Cluster, PushBatcher]:
        """Each process has its own. Only the runtime's loop calls this."""
        runtime = _runtime.current()
        if runtime not in self._by_runtime:
            for inherited in self._by_runtime.values():
                _runtime.keep_forever(inherited)
            cluster = Cluster(runtime, self._settings)
            self._by_runtime[runtime] = cluster, PushBatcher(cluster)
            weakref.finalize(self, _close_soon, cluster)
            if self._closed:
                cluster.close()
        return self._by_runtime[runtime]

    def _submit(self, work: Coroutine[Any, Any, R]) -> Future[R]:
        return asyncio.run_coroutine_threadsafe(work, _runtime.current().loop)


def _close_soon(cluster: Cluster) -> None:
    if cluster.runtime.pid == os.getpid():
        cluster.runtime.loop.call_soon_threadsafe(cluster.close)
    else:
        _runtime.keep_forever(cluster)


class operation(Generic[P, R]):
    """Makes a coroutine for the runtime's loop a method that blocks on a Client, and that is
    awaited, on any loop, on an AsyncClient.
    """

    def __init__(self, method: Callable[Concatenate[Any, P], Coroutine[Any, Any, R]]) -> None:
        @functools.wraps(method)
        def blocking(client: Session, /, *args: P.args, **kwargs: P.kwargs) -> R:
            answer = client._submit(method(client, *args, **kwargs))
            try:
                return answer.result()
            finally:
                # After a KeyboardInterrupt, the call must not go on.
                answer.cancel()

        @functools.wraps(method)
        async def awaited(client: Session, /, *args: P.args, **kwargs: P.kwargs) -> R:
            return await asyncio.wrap_future(client._submit(method(client, *args, **kwargs)))

        self._blocking: Callable[..., Any] = blocking
        self._awaited: Callable[..., Any] = awaited

    @overload
    def __get__(self, client: "Client", owner: type) -> Callable[P, R]: ...

    @overload
    def __get__(
        self, client: "AsyncClient", owner: type
    ) -> Callable[P, Coroutine[Any, Any, R]]: ...

    @overload
    def __get__(self, client: None, owner: type) -> Callable[..., Any]: ...

    def __get__(self, client: Session | None, owner: type) -> Callable[..., Any]:
        method = self._blocking if getattr(owner, "_blocking", False) else self._awaited
        return method if client is None else MethodType(method, client)
