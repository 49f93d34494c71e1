"""Finds the leader, sends calls to it, and repeats those that are safe to repeat."""

import asyncio
import contextlib
import random
import time
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, TypeVar

from z4 import _errors
from z4._errors import Unauthenticated, Unavailable, Z4Error
from z4._link import Link
from z4._messages import Message, newer_part
from z4._requests import MAX_REQUEST_BYTES, check_size
from z4._runtime import Runtime
from z4._settings import Settings

T = TypeVar("T")

_CHECK_SECONDS = 0.5
# A connection that has been quiet for this long is probed before a call is risked on it.
_QUIET_SECONDS = 2
# With this many silent probes in a row, a connection is dead even if its peer is not.
_DEAD_PROBES = 2
_MIN_BACK_OFF_SECONDS = 0.02
# This is short enough for a worker to extend its leases within a new leader's grace time.
_MAX_BACK_OFF_SECONDS = 0.5


async def back_off(failures: int) -> None:
    longest = min(_MAX_BACK_OFF_SECONDS, _MIN_BACK_OFF_SECONDS * 2 ** min(failures, 10))
    await asyncio.sleep(random.uniform(longest / 2, longest))


class Cluster:
    """One client's state in one process. The runtime's loop owns it."""

    def __init__(self, runtime: Runtime, settings: Settings) -> None:
        self.runtime = runtime
        self.settings = settings
        self._leader: Link | None = None
        self._search: asyncio.Task[Link] | None = None
        self._background: set[asyncio.Task[Any]] = set()
        self._watched: set[Link] = set()
        self._closed = False

    async def call(
        self, method: str, request: Message, *, repeatable: bool, timeout: float | None = None
    ) -> Message:
        return await self.retry(lambda: self.call_once(method, request, timeout), repeatable)

    async def retry(self, once: Callable[[], Awaitable[T]], repeatable: bool) -> T:
        """Until the timeout, repeats a call that had no effect or is repeatable."""
        deadline = time.monotonic() + self.settings.timeout
        unknown, failures = False, 0
        while True:
            try:
                return await once()
            except Z4Error as error:
                error.outcome_unknown = unknown = unknown or error.outcome_unknown
                safe = isinstance(error, Unavailable) and (repeatable or not unknown)
                if not safe or time.monotonic() > deadline:
                    raise
            await back_off(failures)
            failures += 1

    async def call_once(self, method: str, request: Message, timeout: float | None) -> Message:
        data = request.SerializeToString()
        check_size("the request", len(data), MAX_REQUEST_BYTES)
        link = await self.leader()
        if link.version < 2 and (feature := newer_part(method, request)):
            link = await self.require_version_2(feature)
        try:
            return await link.call(method, data, timeout or self.settings.timeout)
        except Unavailable:
            self.forget(link)
            raise

    async def require_version_2(self, feature: str) -> Link:
        """Asks anew, as the cluster may just have been upgraded."""
        link = await self.leader(fresh=True)
        if link.version < 2:
            raise _errors.too_old(feature, link.version)
        return link

    async def leader(self, fresh: bool = False) -> Link:
        """Returns the link for the next call, and watches it. Callers share one search."""
        link = self._leader
        if not link or fresh or time.monotonic() - link.heard_at > _QUIET_SECONDS:
            if not self._search or self._search.done():
                self._search = self.spawn(self._confirm_or_find())
            search = self._search
            await asyncio.wait([search])
            if isinstance(error := search.exception(), Z4Error):
                raise _errors.copy(error, outcome_unknown=False)
            link = search.result()
        if link not in self._watched:
            self._watched.add(link)
            self.spawn(self._watch(link))
        return link

    def forget(self, link: Link) -> None:
        """Has the next call search for the leader."""
        if self._leader is link:
            self._leader = None
        link.retire()

    def close(self) -> None:
        self._closed = True
        for link in {*self._watched, *filter(None, [self._leader])}:
            self.forget(link)
            link.fail_calls("the client was closed")

    def spawn(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        task = self.runtime.loop.create_task(work)
        self._background.add(task)
        task.add_done_callback(self._finished)
        return task

    def _finished(self, task: asyncio.Task[Any]) -> None:
        self._background.discard(task)
        error = None if task.cancelled() else task.exception()
        if error and not isinstance(error, Z4Error):
            raise error

    async def _confirm_or_find(self) -> Link:
        if link := self._leader:
            with contextlib.suppress(Unavailable):
                await link.probe()
                if link.info.leader_id:
                    return link
            self.forget(link)
        if not self._closed:
            self._leader = await self._find()
        if self._closed or not self._leader:
            self.close()
            raise Z4Error("the client is closed")
        return self._leader

    async def _find(self) -> Link:
        """Returns the first peer that leads. If the one that a listed peer names does not answer,
        returns that listed peer, which forwards calls.
        """
        links: dict[str, Link] = {}
        probes: dict[asyncio.Task[None], Link] = {}
        failures: list[BaseException] = []
        found: Link | None = None

        def probe(address: str) -> None:
            if address not in links:
                link = links[address] = Link(self.runtime, self.settings, address)
                probes[self.spawn(link.probe())] = link

        for address in self.settings.peers:
            probe(address)
        try:
            while probes and not (found and found.leads):
                patience = _CHECK_SECONDS if found else None
                done, _ = await asyncio.wait(
                    probes, timeout=patience, return_when=asyncio.FIRST_COMPLETED
                )
                if not done:
                    break
                for task in done:
                    link = probes.pop(task)
                    listed = link.address in self.settings.peers
                    if failure := task.exception():
                        failures += [failure] * listed
                    elif link.leads and (listed or _same_cluster(link, found)):
                        found = link
                    elif listed and (named := _leader_address(link.info)):
                        found = found or link
                        probe(named)
        finally:
            for task in probes:
                task.cancel()
            for link in links.values():
                if link is not found:
                    link.retire()
        if found:
            return found
        # A refused token explains more than a peer that is down, and no retry can help.
        for failure in sorted(failures, key=lambda each: not isinstance(each, Unauthenticated)):
            if not isinstance(failure, Unavailable):
                raise failure
        if len(failures) == len(links):
            raise Unavailable("; ".join(sorted(map(str, failures))))
        raise Unavailable(f"no peer of {', '.join(self.settings.peers)} knows a leader")

    async def _watch(self, link: Link) -> None:
        """A peer that is frozen or cut off ends no call, so this does once another way works."""
        silences = 0
        while True:
            await asyncio.sleep(_CHECK_SECONDS)
            if not link.calls:
                self._watched.discard(link)
                return
            led = link.leads
            try:
                await link.probe()
                silences = 0
                if led and not link.leads:
                    self.forget(link)
            except Unavailable:
                silences += 1
                self.forget(link)
                with contextlib.suppress(Z4Error):
                    other = await self.leader()
                    if other.info.leader_id != link.info.leader_id or silences >= _DEAD_PROBES:
                        link.fail_calls("it has stopped answering")
            except Z4Error:
                silences = 0


def _same_cluster(link: Link, other: Link | None) -> bool:
    return bool(other and link.info.cluster_id == other.info.cluster_id)


def _leader_address(info: Message) -> str | None:
    for member in info.members:
        if member.id == info.leader_id:
            host = f"[{member.host}]" if ":" in member.host else member.host
            return f"{host}:{member.queue_port}"
    return None
