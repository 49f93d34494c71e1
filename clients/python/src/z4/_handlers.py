"""Calls a handler for a delivery, and turns what it does into an ack."""

import asyncio
import contextvars
import functools
import inspect
import logging
import typing
from collections.abc import Callable
from typing import Any

from z4 import _payloads, _tracing
from z4._attempt import Attempt, Delivery, Fail, Snooze
from z4._consumer import reply
from z4._errors import ServerTooOld
from z4._messages import Message
from z4._requests import MAX_REQUEST_BYTES, check_size, error_text

log = logging.getLogger("z4")

_MAX_RESULT_BYTES = 1_000_000


class Handler:
    def __init__(self, function: Callable[[Attempt[Any]], object]) -> None:
        self._function: Callable[[Attempt[Any]], Any] = function
        called = _innermost(function)
        self.is_async = inspect.iscoroutinefunction(function) or inspect.iscoroutinefunction(called)
        self._payload_type = _payload_type(function, called)

    def run(self, delivery: Delivery) -> Message:
        """A thread runs many tasks, so each gets a context of its own."""
        return contextvars.Context().run(self._run, delivery)

    def _run(self, delivery: Delivery) -> Message:
        try:
            with _tracing.processing(delivery.task, Snooze):
                return _completed(delivery, self._function(self._attempt(delivery)))
        except BaseException as error:
            return _failed(delivery, error)

    async def run_async(self, delivery: Delivery) -> Message:
        """Cancels the current asyncio task if the attempt should stop."""
        task = asyncio.current_task()
        assert task
        delivery.on_stop.append(lambda: task.get_loop().call_soon_threadsafe(task.cancel))
        try:
            if delivery.stopped:
                raise Snooze(0)
            with _tracing.processing(delivery.task, Snooze):
                return _completed(delivery, await self._function(self._attempt(delivery)))
        except asyncio.CancelledError:
            return _failed(delivery, Fail("cancelled"))
        except (Exception, SystemExit, BaseExceptionGroup) as error:
            return _failed(delivery, error)
        finally:
            delivery.on_stop.clear()

    def _attempt(self, delivery: Delivery) -> Attempt[Any]:
        try:
            payload = _payloads.decode(delivery.task.payload, self._payload_type, "payload")
        except ValueError as error:
            # No retry can mend it. Version 1 can only count the attempt.
            raise Fail(str(error), permanent=delivery.version() >= 2) from None
        return Attempt(delivery, payload)


def _innermost(function: Any) -> Any:
    """Returns the plain function behind decorators, partials and callable objects."""
    function = inspect.unwrap(function)
    if isinstance(function, functools.partial):
        return _innermost(function.func)
    return function if inspect.isroutine(function) else type(function).__call__


def _payload_type(function: Any, called: Any) -> Any:
    """Reads T from the annotation `Attempt[T]`."""
    signature = inspect.signature(function)
    try:
        signature.bind(None)
    except TypeError:
        raise TypeError(f"the handler {function!r} must take one argument, its Attempt") from None
    annotation = next(iter(signature.parameters.values())).annotation
    if annotation is inspect.Parameter.empty:
        return Any

    # Only this annotation is resolved, as the others may name what only a type checker imports.
    def holder() -> None: ...

    holder.__annotations__ = {"attempt": annotation}
    hint = typing.get_type_hints(holder, getattr(called, "__globals__", {}))["attempt"]
    if hint is not Any and (typing.get_origin(hint) or hint) is not Attempt:
        raise TypeError(f"the handler {function!r} takes {hint!r}, and must take z4.Attempt[...]")
    return next(iter(typing.get_args(hint)), Any)


def _completed(delivery: Delivery, returned: object) -> Message:
    ack = reply(delivery)
    if result := _payloads.encode(returned):
        delivery.require_version_2("a handler's result")
        check_size("the result", len(result), _MAX_RESULT_BYTES)
    if delivery.version() >= 2:
        ack.complete.SetInParent()
        if result or delivery.follow_ups:
            ack.complete.result = result
            ack.complete.push.extend(delivery.follow_ups)
            check_size("the completion", ack.ByteSize(), MAX_REQUEST_BYTES)
    return ack


def _failed(delivery: Delivery, error: BaseException) -> Message:
    ack = reply(delivery)
    try:
        if isinstance(error, Snooze):
            delivery.require_version_2("Snooze")
            ack.release.delay_millis = error.delay_millis
            ack.release.SetInParent()
            return ack
        if isinstance(error, Fail):
            if error.permanent:
                delivery.require_version_2(f"a permanent failure ({error})")
            ack.nack.permanent = error.permanent
            if error.delay_millis is not None:
                ack.nack.delay_millis = error.delay_millis
    except ServerTooOld as refusal:
        error = refusal
    expected = isinstance(error, Fail | ServerTooOld)
    ack.nack.error = error_text(str(error) if expected else _describe(error))
    log.warning(
        "Task %s of %s has failed: %s",
        delivery.id,
        delivery.task.queue,
        ack.nack.error,
        exc_info=None if expected else error,
    )
    return ack


def _describe(error: BaseException) -> str:
    try:
        return f"{type(error).__name__}: {error}".removesuffix(": ")
    except Exception:
        return type(error).__name__
