"""The boundary to gRPC: numbered connections and calls, which carry bytes."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeAlias

UNAVAILABLE = 14


class Connection(NamedTuple):
    """It is made by its first call."""

    number: int
    address: str
    trust: bytes | None


class Start(NamedTuple):
    """Without a `request`, the call is a stream."""

    connection: Connection
    path: str
    headers: list[tuple[str, str | bytes]]
    request: bytes | None = None
    timeout: float | None = None


class Headers(NamedTuple):
    """A stream's first event. `version` is 0 if the peer gives none, or refuses the stream."""

    version: int


class End(NamedTuple):
    """A call's last event. `rejected` means that it has certainly had no effect."""

    status: int
    message: str
    rejected: bool = False
    answer: bytes = b""


Event: TypeAlias = Headers | bytes | End
Listener: TypeAlias = Callable[[int, Event], object]
"""Takes the number of a call and its event, on any thread."""


class Transport(Protocol):
    """One thread calls it, and no method waits for the network."""

    def start(self, call: int, start: Start) -> None: ...

    def send(self, call: int, message: bytes | None) -> None:
        """None half-closes the stream."""

    def cancel(self, call: int) -> None: ...

    def close(self, connection: Connection) -> None: ...
