"""Measures one process against a peer that it starts from Z4_PROGRAM. Argument: a task count."""

import asyncio
import itertools
import sys
import time
from collections.abc import Callable

import z4
from z4.testing import Peer

PAYLOAD = {"to": "ada@example.com", "text": "x" * 70}
CONCURRENCY = 256


def push_concurrently(address: str, count: int) -> None:
    async def main() -> None:
        numbers = iter(range(count))
        async with z4.AsyncClient(address) as pusher:

            async def push() -> None:
                for _ in numbers:
                    await pusher.push("q", PAYLOAD)

            await asyncio.gather(*(push() for _ in range(CONCURRENCY)))

    asyncio.run(main())


def push_in_batches(client: z4.Client, count: int) -> None:
    for first in range(0, count, 1000):
        client.push_all(z4.NewTask("q", PAYLOAD) for _ in range(min(1000, count - first)))


def work(client: z4.Client, count: int, on_loop: bool) -> None:
    worker, done = z4.Worker(client, concurrency=CONCURRENCY), itertools.count(1)

    def handle(attempt: z4.Attempt[dict[str, str]]) -> None:
        if next(done) == count:
            worker.stop()

    async def handle_on_loop(attempt: z4.Attempt[dict[str, str]]) -> None:
        handle(attempt)

    worker.handler("q")(handle_on_loop if on_loop else handle)
    worker.run()
    assert not client.list_tasks("q")


def main(count: int) -> None:
    with Peer() as peer, z4.Client(peer.address) as client:
        steps: dict[str, Callable[[], None]] = {
            "push_all, 1,000 at a time": lambda: push_in_batches(client, count),
            "worker, async def": lambda: work(client, count, on_loop=True),
            f"push, {CONCURRENCY} coroutines": lambda: push_concurrently(peer.address, count),
            "worker, def": lambda: work(client, count, on_loop=False),
        }
        for step in steps.values():  # This warms the peer up.
            step()
        for name, step in steps.items():
            wall, cpu = time.perf_counter(), time.process_time()
            step()
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
            print(f"{name:26} {count / wall:7,.0f} tasks/s {cpu / count * 1e6:5.0f} µs of CPU each")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50_000)
