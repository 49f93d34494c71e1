"""Spans by OpenTelemetry's messaging conventions. Without that library, this does nothing."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from z4._messages import Message

try:
    from opentelemetry import context, propagate, trace

    _INSTALLED = True
except ImportError:
    _INSTALLED = False


def _is_on() -> bool:
    return _INSTALLED and not isinstance(
        trace.get_tracer_provider(), trace.ProxyTracerProvider | trace.NoOpTracerProvider
    )


def _attributes(operation: str, queue: str | None) -> dict[str, Any]:
    return {
        "messaging.system": "z4",
        "messaging.operation.name": operation,
        "messaging.operation.type": operation,
    } | ({"messaging.destination.name": queue} if queue else {})


def sending(tasks: Sequence[Message], operation: str = "send") -> AbstractContextManager[Any]:
    """Puts the span's context in each task that has none, and gives the span or None."""
    return _sending(tasks, operation) if tasks and _is_on() else nullcontext()


@contextmanager
def _sending(tasks: Sequence[Message], operation: str) -> Iterator[Any]:
    queues = {task.queue for task in tasks}
    queue = queues.pop() if len(queues) == 1 else None
    attributes = _attributes(operation, queue)
    if len(tasks) > 1:
        attributes["messaging.batch.message_count"] = len(tasks)
    with trace.get_tracer("z4").start_as_current_span(
        f"{operation} {queue}" if queue else operation,
        kind=trace.SpanKind.PRODUCER,
        attributes=attributes,
    ) as span:
        carrier: dict[str, str] = {}
        propagate.inject(carrier)
        for task in tasks:
            if "traceparent" not in task.metadata:
                task.metadata.update(carrier | dict(task.metadata))
        yield span


def processing(task: Message, not_errors: type[Exception]) -> AbstractContextManager[None]:
    """Runs a handler in a span that is the child of its push's, and links to it."""
    return _processing(task, not_errors) if _is_on() else nullcontext()


@contextmanager
def _processing(task: Message, not_errors: type[Exception]) -> Iterator[None]:
    pushed = propagate.extract(dict(task.metadata), context.Context())
    creator = trace.get_current_span(pushed).get_span_context()
    token = context.attach(pushed)
    try:
        with trace.get_tracer("z4").start_as_current_span(
            f"process {task.queue}",
            kind=trace.SpanKind.CONSUMER,
            attributes=_attributes("process", task.queue) | {"messaging.message.id": task.id},
            links=[trace.Link(creator)] if creator.is_valid else [],
            record_exception=False,
            set_status_on_exception=False,
        ) as span:
            try:
                yield
            except not_errors:
                raise
            except Exception as error:
                span.record_exception(error)
                span.set_attribute("error.type", type(error).__qualname__)
                span.set_status(trace.StatusCode.ERROR, str(error))
                raise
    finally:
        context.detach(token)
