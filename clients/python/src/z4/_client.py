"""The two clients, which have the same calls."""

from typing import Self

from z4._admin_calls import AdminCalls
from z4._session import operation


class _Calls(AdminCalls):
    @operation
    async def close(self) -> None:
        """Closes the connections of this process, and fails the calls that are under way."""
        self._closed = True
        self._cluster.close()


class Client(_Calls):
    """Its calls block. Share one among threads; a forked child may go on using it."""

    _blocking = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()


class AsyncClient(_Calls):
    """Its calls are awaited, on any event loop. A forked child may go on using it."""

    _blocking = False

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *failure: object) -> None:
        await self.close()
