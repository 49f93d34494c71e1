import asyncio
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest
from support import Proxy, program, until

import z4


def test_a_task_shows_its_push(client):
    at = datetime(2999, 1, 2, 3, 4, 5, 6000, tzinfo=UTC)
    options = {"priority": 7, "metadata": {"a": "b"}, "group_key": "g", "key": "k", "tenant": "t"}
    ref = client.push("größe", {"n": 1}, at=at, keep=timedelta(hours=1), **options)
    task = client.get(z4.Ref("größe", key="k"))
    assert {name: getattr(task, name) for name in options} == options
    assert (task.id, task.state, task.schedule_time) == (ref.id, "scheduled", at)
    assert (task.payload, task.keep_seconds, task.finished_at) == (b'{"n":1}', 3600, None)
    assert client.reschedule(task).state == "ready"
    assert [client.delete(ref), client.delete(ref)] == [True, False]
    with pytest.raises(z4.NotFound):
        client.get(ref)


def test_a_key_keeps_or_replaces(client):
    first, again = client.push("q", 1, key="k"), client.push("q", 2, key="k")
    assert (again, first.duplicate, again.duplicate) == (first, False, True)
    assert client.get(client.push("q", 3, key="k", on_conflict="replace")).payload_as(int) == 3


def test_received_tasks_are_answered_under_their_leases(client):
    ref = client.push("q", b"\x00")
    (first,) = client.receive("q", wait=10, worker="me")
    assert client.heartbeat(first, 60, progress="half") is False
    assert client.wait(ref, 0.01).progress == "half"
    client.fail(first, "no luck", delay=0)
    client.release(*client.receive("q", wait=10))
    (last,) = client.receive(["other", "q"], wait=10)
    with pytest.raises(z4.FailedPrecondition):
        client.complete(first)
    (follow_up,) = client.complete(last, [1], push=[z4.NewTask("next", "x")])
    done = client.wait(ref)
    assert (done.result_as(list[int]), done.attempt) == ([1], 2)
    assert [(each.worker, each.error) for each in done.failures] == [("me", "no luck")]
    assert client.cancel(follow_up).state == "cancelled"


def test_stages_block_and_cancel(client):
    _, last = client.push_all([z4.NewTask("q", stage="one"), z4.NewTask("q", after="one")])
    assert client.get(last).state == "blocked"
    assert client.get_stage("one") == z4.Stage("one", 1, 0, 0, 0, 1)
    assert client.cancel_stage("one") == 1
    assert client.wait(last, 30).state == "cancelled"


def test_many_tasks_are_listed_moved_redriven_and_purged(client):
    client.push_all(z4.NewTask("q", n, tenant="ab"[n % 2]) for n in range(6))
    page = client.list_tasks("q", "ready", tenant="a", page_size=2)
    rest = client.list_tasks("q", "ready", tenant="a", page_token=page.next_page_token)
    assert [task.payload_as(int) for task in (*page, *rest)] == [0, 2, 4]
    assert client.move("q", "r", tenant="b") == 3
    (task,) = client.receive("r", wait=10)
    client.fail(task, "bad", permanent=True)
    assert (client.redrive("r", error_contains="good"), client.redrive(task)) == (0, 1)
    assert client.purge("r", payload_contains="5") == 1
    assert [(each.config.id, each.ready) for each in client.list_queues()] == [("q", 3), ("r", 2)]


def test_queues_tenants_and_schedules_are_managed(client):
    assert client.update_queue("q", max_attempts=3, keep_seconds=5).keep_seconds == 5
    assert client.update_queue("q", reset=["keep_seconds"]).keep_seconds is None
    assert client.get_queue("q").config.max_attempts == 3
    assert client.update_tenant("q", "t", weight=4).max_leased is None
    assert [(each.tenant, each.weight) for each in client.list_tenants("q")] == [("t", 4)]
    made = client.put_schedule("s", z4.NewTask("q", 1), cron="@yearly", catch_up="none")
    assert (made.task.payload, made.interval_millis, made.catch_up) == (b"1", None, "none")
    assert made.next_times[0] > datetime.now(UTC)
    assert client.pause_schedule("s").paused
    assert client.get(z4.Ref("q", client.run_schedule("s").last_task_id)).payload == b"1"
    assert [client.run_schedule("s", dedup_key="k").duplicate for _ in "12"] == [False, True]
    assert [each.name for each in client.list_schedules()] == ["s"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.push(""), "queue is ''"),
        (lambda c: c.push("q", priority=1001), "priority is 1001"),
        (lambda c: c.push("q", priority=2**40), "priority cannot be"),
        (lambda c: c.push("q", metadata={"a": 1}), "metadata cannot be"),
        (lambda c: c.push("q", at=datetime(2030, 1, 1)), "time zone"),
        (lambda c: c.push("q", delay=float("nan")), "delay is nan"),
        (lambda c: c.push("q", bytes(4_000_001)), "the limit is 4000000"),
        (lambda c: c.push("q", key="k", on_conflict="merge"), "must be one of"),
        (lambda c: c.purge("q", stage=""), "leave it out"),
        (lambda c: c.redrive(z4.Ref("q", "")), "an id or a key"),
        (lambda c: z4.Client("a:b"), "not host:port"),
    ],
)
def test_bad_input_is_named(client, call, message):
    with pytest.raises(z4.InvalidArgument, match=message):
        call(client)


def test_a_misspelt_option_is_refused(client):
    with pytest.raises(TypeError, match="'dealy'"):
        client.push("q", dealy=1)


def test_concurrent_pushes_keep_their_order_and_fail_alone(client, z4_peer):
    async def push():
        async with z4.AsyncClient(z4_peer.address) as other:
            pushes = (other.push("q", n, priority=5000 * (n == 20)) for n in range(50))
            return await asyncio.gather(*pushes, return_exceptions=True)

    answers = asyncio.run(push())
    assert isinstance(answers.pop(20), z4.InvalidArgument)
    assert [task.id for task in client.list_tasks("q")] == [ref.id for ref in answers]


def test_a_cancelled_receive_takes_no_task(client, z4_peer):
    async def give_up():
        async with z4.AsyncClient(z4_peer.address) as other:
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(other.receive("q", wait=60), 0.3)
            return await other.get(await other.push("q"))

    assert asyncio.run(give_up()).state == "ready"


def test_close_ends_a_wait(client):
    ref = client.push("q")
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(client.wait, ref)
        client.get(ref)
        client.close()
        with pytest.raises(z4.Z4Error, match="closed"):
            waiting.result(30)


@pytest.mark.parametrize("dedup_key", [None, "once"])
def test_a_push_whose_answer_is_lost_is_repeated_only_with_a_dedup_key(client, z4_peer, dedup_key):
    with Proxy(z4_peer) as proxy, z4.Client(proxy.address) as far, ThreadPoolExecutor() as pool:
        far.get_queue("q")
        proxy.drop_answers()
        pushing = pool.submit(far.push, "q", dedup_key=dedup_key)
        until(lambda: client.get_queue("q").ready)
        proxy.cut()
        if dedup_key:
            assert pushing.result().duplicate
        else:
            assert pushing.exception().outcome_unknown
    assert client.get_queue("q").ready == 1


def test_a_silent_connection_is_replaced(client, z4_peer):
    ref = client.push("q")
    with Proxy(z4_peer) as proxy, z4.Client(proxy.address, timeout=600) as far:
        far.get(ref)
        proxy.drop_answers()
        assert far.get(ref).id == ref.id


def test_forked_children_and_their_parent_all_go_on(client, z4_peer):
    source = """
        import os, sys, z4
        client = z4.Client(sys.argv[1])
        worker = z4.Worker(client)
        worker.handler("q")(lambda attempt: attempt.payload * 2)

        def double(n):
            assert client.wait(client.push("q", n), 30).result_as(int) == 2 * n

        with worker:
            double(1)
            for generation in range(2):
                if os.fork():
                    assert os.wait()[1] == 0
                    break
                double(2)
            double(3)
    """
    with program(source, z4_peer.address) as process:
        assert process.wait() == 0
    assert [task.attempt for task in client.list_tasks("q", "done")] == [1] * 6
