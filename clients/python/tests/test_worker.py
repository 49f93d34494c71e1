import asyncio
import threading
from dataclasses import dataclass

import pytest
from support import PATIENCE, until, working

import z4


@dataclass
class Sum:
    terms: list[int]


def test_a_typed_handler_completes_with_a_result_and_follow_ups(client):
    def add(attempt: "z4.Attempt[Sum]") -> int:
        attempt.follow_up("next", attempt.task.attempt)
        if attempt.task.attempt == 1:
            raise z4.Fail("not yet", delay=0)
        return sum(attempt.payload.terms)

    with working(client, "q", add, name="adder"):
        done = client.wait(client.push("q", Sum([1, 2])), PATIENCE)
    assert done.result_as(int) == 3
    assert [(each.worker, each.error) for each in done.failures] == [("adder", "not yet")]
    assert [task.payload for task in client.list_tasks("next")] == [b"2"]


def raising(error):
    def handle(attempt):
        raise error

    return handle


def follow_up_badly(attempt):
    attempt.follow_up("next", after="nothing")


@pytest.mark.parametrize(
    ("handle", "error"),
    [
        (raising(ValueError("é" * 5000 + "\ud800")), "ValueError: éé"),
        (raising(SystemExit(3)), "SystemExit: 3"),
        (lambda attempt: object(), "cannot be written as JSON"),
        (lambda attempt: bytes(1_000_001), "the limit is 1000000"),
        (lambda attempt: attempt.progress("x" * 4097), "the limit is 4096"),
        (follow_up_badly, "the completion was refused"),
    ],
)
def test_whatever_goes_wrong_fails_the_attempt(client, handle, error):
    client.update_queue("q", max_attempts=1)
    with working(client, "q", handle):
        task = client.wait(client.push("q"), PATIENCE)
    assert task.state == "dead"
    assert error in task.last_error


def test_a_permanent_failure_and_a_misfit_payload_are_dead_at_once(client):
    def handle(attempt: z4.Attempt[Sum]):
        raise z4.Fail("never", permanent=True)

    with working(client, "q", handle):
        refs = [client.push("q", {"terms": terms}) for terms in ([], ["1"])]
        tasks = [client.wait(ref, PATIENCE) for ref in refs]
    assert [(task.state, task.attempt, task.last_error) for task in tasks] == [
        ("dead", 1, "never"),
        ("dead", 1, "payload.terms[0] is '1', and must be int"),
    ]


def test_a_snooze_costs_no_attempt(client):
    ref = client.push("q")
    with working(client, "q", raising(z4.Snooze(3600))):
        until(lambda: client.get(ref).state == "scheduled")
    assert client.get(ref).attempt == 0


def sleep_on_thread(attempt):
    attempt.progress("asleep")
    attempt.sleep(600)


async def sleep_on_loop(attempt):
    attempt.progress("asleep")
    await asyncio.sleep(600)


@pytest.mark.parametrize("handle", [sleep_on_thread, sleep_on_loop])
def test_a_handler_reports_progress_and_hears_of_a_cancel(client, handle):
    ref = client.push("q")
    with working(client, "q", handle):
        until(lambda: client.get(ref).progress == "asleep")
        assert client.cancel(ref).cancel_requested
        assert client.wait(ref, PATIENCE).state == "cancelled"


def test_a_handler_hears_that_it_has_timed_out(client):
    client.update_queue("q", max_run_seconds=1, max_attempts=1)
    with working(client, "q", sleep_on_thread):
        assert client.wait(client.push("q"), PATIENCE).last_error == "timed out"


def test_queues_share_one_concurrency_and_a_stop_leaves_the_rest(client):
    client.push_all(z4.NewTask(queue) for queue in "ab" * 4)
    started, go = [], threading.Event()
    worker = z4.Worker(client, concurrency=3)

    @worker.handler("a")
    def on_thread(attempt):
        started.append("a")
        go.wait(PATIENCE)

    @worker.handler("b")
    async def on_loop(attempt):
        started.append("b")
        await asyncio.to_thread(go.wait, PATIENCE)

    with worker:
        until(lambda: len(started) == 3)
        assert client.get_queue("a").leased + client.get_queue("b").leased == 3
        worker.stop()
        go.set()
    assert (len(started), set(started)) == (3, {"a", "b"})
    left = [*client.list_tasks("a"), *client.list_tasks("b")]
    assert [(task.state, task.attempt) for task in left] == [("ready", 0)] * 5


def test_in_order_takes_an_earlier_queue_first(client):
    client.push_all(z4.NewTask(queue) for queue in "baba")
    seen = []
    worker = z4.Worker(client, in_order=True)
    for queue in "ab":
        worker.handler(queue)(lambda attempt: seen.append(attempt.task.queue))
    with worker:
        until(lambda: len(seen) == 4)
    assert seen == list("aabb")


def test_a_cancel_of_serve_finishes_the_running_task(client, z4_peer):
    async def main():
        started, go = asyncio.Event(), asyncio.Event()

        async def handle(attempt):
            started.set()
            await go.wait()
            return "finished"

        async with z4.AsyncClient(z4_peer.address) as other:
            serving = asyncio.create_task(working(other, "q", handle).serve())
            ref = await other.push("q")
            await started.wait()
            serving.cancel()
            await other.get(ref)
            go.set()
            await asyncio.wait([serving])
            assert serving.cancelled()
            return await other.get(ref)

    assert asyncio.run(main()).result_as(str) == "finished"


def test_a_handler_must_take_an_attempt(client):
    def handle(payload: Sum): ...

    with pytest.raises(TypeError, match=r"z4\.Attempt"):
        working(client, "q", handle)


def test_a_trace_runs_from_the_push_through_follow_ups(client):
    sdk = pytest.importorskip("opentelemetry.sdk.trace")
    from opentelemetry import trace
    from opentelemetry.sdk.trace.export import SimpleSpanProcessor, in_memory_span_exporter

    spans, provider = in_memory_span_exporter.InMemorySpanExporter(), sdk.TracerProvider()
    provider.add_span_processor(SimpleSpanProcessor(spans))
    trace.set_tracer_provider(provider)
    with working(client, "q", lambda attempt: attempt.follow_up("next")):
        with trace.get_tracer("test").start_as_current_span("request") as request:
            ref = client.push("q")
        (follow_up,) = until(lambda: client.list_tasks("next"))
    by_name = {span.name: span for span in spans.get_finished_spans()}
    provider.shutdown()
    send, process, create = by_name["send q"], by_name["process q"], by_name["create next"]
    assert send.parent.span_id == request.get_span_context().span_id
    assert process.parent.span_id == process.links[0].context.span_id == send.context.span_id
    assert (send.kind.name, process.kind.name) == ("PRODUCER", "CONSUMER")
    assert send.attributes["messaging.message.id"] == ref.id
    assert process.attributes["messaging.destination.name"] == "q"
    parent = f"00-{send.context.trace_id:032x}-{create.context.span_id:016x}-"
    assert follow_up.metadata["traceparent"].startswith(parent)
