"""Workers and clients through broken connections, lost peers, blocked threads and signals."""

import contextlib
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import PATIENCE, Proxy, program, until, working

import z4
from z4.testing import Peer

# It runs each task until it reads a line.
WORKER = """
    import sys, z4
    worker = z4.Worker(z4.Client(sys.argv[1]), grace=0)

    @worker.handler("q")
    def handle(attempt):
        print("started")
        attempt.progress("running")
        return input()

    worker.run()
"""


class Gated:
    """A handler that notes its starts and ends, and waits to be let go."""

    def __init__(self):
        self.events = []
        self.go = threading.Event()

    def __call__(self, attempt):
        self.attempt = attempt
        self.events.append(f"start {attempt.payload}")
        assert self.go.wait(6 * PATIENCE)
        self.events.append(f"end {attempt.payload}")
        return attempt.task.attempt


def test_a_short_break_costs_nothing(client, z4_peer):
    refs = [client.push("q", n, group_key="g") for n in (1, 2)]
    handler = Gated()
    with (
        Proxy(z4_peer) as proxy,
        working(z4.Client(proxy.address), "q", handler, concurrency=2),
    ):
        until(lambda: handler.events)
        proxy.refusing = True
        proxy.cut()
        assert client.wait(refs[0], 1).state == "leased"
        handler.attempt.progress("back")
        proxy.refusing = False
        until(lambda: client.get(refs[0]).progress == "back")
        handler.go.set()
        assert [client.wait(ref, PATIENCE).result_as(int) for ref in refs] == [1, 1]
    assert handler.events == ["start 1", "end 1", "start 2", "end 2"]


def test_a_task_that_comes_again_waits_for_its_running_attempt(client, z4_peer):
    ref = client.push("q", 1)
    handler = Gated()
    with (
        Proxy(z4_peer) as proxy,
        working(z4.Client(proxy.address), "q", handler, concurrency=2, grace=0),
    ):
        until(lambda: handler.events)
        proxy.refusing = True
        proxy.cut()
        until(lambda: client.get(ref).state == "ready")
        proxy.refusing = False
        until(lambda: client.get(ref).attempt == 2 and handler.attempt.should_stop)
        assert client.wait(ref, 0.3).state == "leased"
        handler.go.set()
        assert client.wait(ref, PATIENCE).result_as(int) == 2
    assert handler.events == ["start 1", "end 1", "start 1", "end 1"]


@pytest.mark.slow
def test_a_task_survives_a_long_stop_of_the_server():
    handler = Gated()
    with Peer() as peer, z4.Client(peer.address) as client:
        client.update_queue("q", max_attempts=1)
        ref = client.push("q", 1)
        with working(z4.Client(peer.address), "q", handler):
            until(lambda: handler.events)
            peer.stop()
            with pytest.raises(z4.Unavailable):
                z4.Client(peer.address, timeout=40).get(ref)
            peer.start()
            # This is longer than the grace time.
            task = client.wait(ref, 12)
            handler.go.set()
            assert (task.state, task.last_error) == ("leased", "")
            assert client.wait(ref, PATIENCE).result_as(int) == 1


@pytest.mark.slow
def test_a_handler_may_block_the_whole_interpreter(client, z4_peer):
    client.update_queue("q", ack_deadline_seconds=1, max_attempts=1)
    ref = client.push("q")
    source = """
        import ctypes, sys, z4
        worker = z4.Worker(z4.Client(sys.argv[1]), grace=0)

        @worker.handler("q")
        async def handle(attempt):
            ctypes.PyDLL(None).sleep(40)  # This keeps the GIL.
            return "awake"

        worker.run()
    """
    with program(source, z4_peer.address):
        task = client.wait(ref, 80)
    assert (task.state, task.failures) == ("done", [])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_finishes_the_running_task(client, z4_peer, number):
    running, waiting = client.push("q"), client.push("q")
    with program(WORKER, z4_peer.address) as process:
        assert process.stdout.readline() == "started\n"
        os.killpg(process.pid, number)
        assert client.wait(running, 0.5).state == "leased"
        assert process.communicate("fine\n") == ("", None)
    assert process.returncode == 0
    assert client.get(running).result_as(str) == "fine"
    assert client.get(waiting).attempt == 0


def test_a_second_signal_stops_at_once_and_costs_only_the_running_task(client, z4_peer):
    running, waiting = client.push("q"), client.push("q")
    with program(WORKER, z4_peer.address) as process:
        assert process.stdout.readline() == "started\n"
        process.send_signal(signal.SIGINT)
        process.send_signal(signal.SIGTERM)
        assert -process.wait() in (signal.SIGINT, signal.SIGTERM)
    until(lambda: client.get(running).state == "ready")
    assert (client.get(running).attempt, client.get(waiting).attempt) == (1, 0)


def test_a_lease_is_extended_while_a_handler_blocks_its_loop(client):
    async def handle(attempt):
        time.sleep(3)
        return attempt.should_stop

    with working(client, "q", handle, lease=1.5):
        task = client.wait(client.push("q"), PATIENCE)
    assert (task.result_as(bool), task.attempt) == (False, 1)


@pytest.mark.slow
def test_a_failover_under_load_loses_nothing_and_doubles_no_push():
    with contextlib.ExitStack() as stack, ThreadPoolExecutor(8) as pool:
        first = Peer(env={"Z4_PEER_ID": "p0", "Z4_BOOTSTRAP_CLUSTER": "true"})
        joining = (Peer(env={"Z4_PEER_ID": f"p{n}", "Z4_JOIN": first.address}) for n in (1, 2))
        peers = list(pool.map(stack.enter_context, [first, *joining]))
        client = stack.enter_context(z4.Client([peer.address for peer in peers], timeout=PATIENCE))

        def cluster():
            return client._submit(client._call("GetClusterInfo", True)).result()

        until(lambda: [member.role in (1, 2) for member in cluster().members] == [True] * 3)
        confirmed, unknown, enough = set(), set(), threading.Event()
        stack.callback(enough.set)

        def produce(producer):
            for n in range(producer, 10**9, 8):
                try:
                    client.push("q", n, dedup_key=str(n) if producer % 2 else None)
                    confirmed.add(n)
                except z4.Unavailable as error:
                    if producer % 2 or not error.outcome_unknown:
                        raise
                    unknown.add(n)
                if enough.is_set():
                    return

        def load(count):
            goal = len(confirmed) + count
            until(lambda: len(confirmed) > goal)

        def leader():
            return peers[int(until(lambda: cluster().leader_id)[1])].process

        with working(client, "q", lambda a: a.follow_up("seen", a.payload), concurrency=16):
            producers = [pool.submit(produce, producer) for producer in range(8)]
            try:
                load(200)
                frozen = leader()
                frozen.send_signal(signal.SIGSTOP)
                load(200)
                frozen.send_signal(signal.SIGCONT)
                until(lambda: all(m.reachable and m.lag < 50 for m in cluster().members))
                leader().kill()
                load(200)
            finally:
                enough.set()
            for each in producers:
                each.result()
            until(lambda: not client.list_tasks("q"))
        seen = []
        while tasks := client.receive("seen", max_tasks=1000):
            seen += [task.payload_as(int) for task in tasks]
    assert len(seen) == len(set(seen))
    assert confirmed <= set(seen) <= confirmed | unknown
