"""A server of release 1, whose program Z4_RELEASE_1_PROGRAM names, and a cluster of version 1."""

import contextlib
import os
import threading

import pytest
from support import PATIENCE, Proxy, until, working

import z4
from z4.testing import Peer


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return {"Z4_DATA_DIR": str(tmp_path_factory.mktemp("data"))}


@pytest.fixture(scope="module")
def old_peer(need, folder):
    program = need(os.environ.get("Z4_RELEASE_1_PROGRAM"), "Z4_RELEASE_1_PROGRAM")
    with Peer(program, folder) as peer:
        yield peer


@pytest.fixture
def old(old_peer):
    with z4.Client(old_peer.address) as client:
        yield client
        client.delete_queue("q")


@pytest.mark.parametrize(
    ("call", "feature"),
    [
        (lambda c: c.push("q", key="k"), "`key`"),
        (lambda c: c.push_all([z4.NewTask("q"), z4.NewTask("q", keep=0)]), "`keep_seconds`"),
        (lambda c: c.purge("q", tenant=""), "`filter`"),
        (lambda c: c.list_tasks("q", "done"), "this `state`"),
        (lambda c: c.update_queue("q", max_leased=0), "`max_leased`"),
        (lambda c: c.put_schedule("s", z4.NewTask("q", tenant="t"), every=9), "`tenant`"),
        (lambda c: c.receive("q"), "Receive"),
        (lambda c: working(c, "q", lambda attempt: None, grace=1).run(), "`grace`"),
    ],
)
def test_what_is_too_new_is_named(old, call, feature):
    with pytest.raises(z4.ServerTooOld, match=f"{feature} needs .* release 1.* z4t upgrade"):
        call(old)
    assert not old.list_tasks("q")


def snooze(attempt):
    raise z4.Snooze(1)


@pytest.mark.parametrize("handle", [snooze, lambda a: 1, lambda a: a.follow_up("next")])
def test_a_new_outcome_fails_the_attempt(old, handle):
    old.update_queue("q", max_attempts=1)
    ref = old.push("q")
    with working(old, "q", handle):
        until(lambda: old.get(ref).state == "dead")
    assert "z4t upgrade" in old.get(ref).last_error
    assert [old.delete(ref), old.delete(ref)] == [True, False]


def test_a_worker_extends_and_acks_and_runs_a_task_once_through_a_break(old, old_peer):
    old.update_queue("q", ack_deadline_seconds=1)
    ref = old.push("q")
    attempts, go = [], threading.Event()

    def handle(attempt):
        attempts.append(attempt.task.attempt)
        if attempt.task.attempt == 1:
            attempt.sleep(1.5)
            attempts.append(old.get(ref).attempt)
            proxy.cut()
            go.wait(PATIENCE)

    with Proxy(old_peer) as proxy, working(z4.Client(proxy.address), "q", handle, concurrency=2):
        until(lambda: old.get(ref).attempt == 2)
        go.set()
        until(lambda: not old.list_tasks("q"))
    assert attempts == [1, 1]


def test_a_worker_goes_on_through_an_upgrade(old_peer, folder):
    client = z4.Client(old_peer.address)
    port = {"Z4_SERVICE_PORT": old_peer.address.rpartition(":")[2]}
    with contextlib.ExitStack() as peers, working(client, "up", lambda attempt: attempt.payload):
        client.push("up")
        until(lambda: not client.list_tasks("up"))
        old_peer.stop()
        peers.enter_context(Peer(env=folder | port))
        client.push("up")
        until(lambda: not client.list_tasks("up"))
        with pytest.raises(z4.ServerTooOld, match="this cluster has version 1"):
            client.push("up", key="k")
        client._submit(client._call("Upgrade", True)).result()
        done = client.wait(client.push("up", 7, key="k"), PATIENCE)
    assert (done.result_as(int), done.attempt) == (7, 1)
