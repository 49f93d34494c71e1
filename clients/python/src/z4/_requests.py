"""What callers pass, and how it becomes messages."""

import math
import re
import reprlib
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any, Literal, TypeAlias, TypedDict, Unpack

from z4 import _payloads
from z4._errors import InvalidArgument
from z4._messages import Message, pb
from z4._records import EPOCH, Ref, Task

Duration: TypeAlias = float | timedelta
"""A number means seconds."""

MAX_REQUEST_BYTES = 4_000_000
_MAX_ERROR_BYTES = 4096
_NAME = re.compile(r"[^\x00-\x1f\x7f-\x9f\ud800-\udfff]+")


class PushOptions(TypedDict, total=False):
    """The fields of PushTaskRequest in queue.proto. `at` is its `schedule_time`."""

    delay: Duration | None
    at: datetime | None
    priority: int | None
    metadata: Mapping[str, str] | None
    dedup_key: str | None
    group_key: str | None
    ttl: Duration | None
    key: str | None
    on_conflict: Literal["keep", "replace"] | None
    keep: Duration | None
    tenant: str | None
    stage: str | None
    after: str | Sequence[str] | None
    after_failures: bool | None


class Filter(TypedDict, total=False):
    """Selects the tasks that match every part. An empty `tenant` means those without one."""

    tenant: str
    stage: str
    group_key: str
    metadata: Mapping[str, str]
    error_contains: str
    payload_contains: str


class QueueSettings(TypedDict, total=False):
    """The fields of QueueConfig in admin.proto."""

    ack_deadline_seconds: int
    max_attempts: int
    retry_min_millis: int
    retry_max_millis: int
    dedup_window_seconds: int
    paused: bool
    rate_per_second: float
    max_tasks: int
    max_in_flight: int
    keep_seconds: int
    max_run_seconds: int
    dead_letter_queue: str
    max_leased: int
    tenant_max_leased: int
    tenant_rate_per_second: float
    rate_burst: int


class NewTask:
    """A task to push. A payload of bytes is sent as it is, and any other as JSON."""

    def __init__(self, queue: str, payload: object = None, **options: Unpack[PushOptions]) -> None:
        self._message = pb.PushTaskRequest(
            queue=name("queue", queue), payload=_payloads.encode(payload)
        )
        if options:
            self._message.MergeFrom(_push_options(options))
        check_size("the task", self._message.ByteSize(), MAX_REQUEST_BYTES)

    def __repr__(self) -> str:
        return f"NewTask({self._message.queue!r}, {reprlib.repr(self._message.payload)})"


def _push_options(options: PushOptions) -> Message:
    fields = {key: value for key, value in known(options, PushOptions).items() if value is not None}
    if "delay" in fields and "at" in fields:
        raise InvalidArgument("a task takes either delay or at")
    if "delay" in fields:
        fields["delay_millis"] = millis("delay", fields.pop("delay"), least=-math.inf)
    if "at" in fields:
        fields["schedule_time"] = timestamp(fields.pop("at"))
    for key in ("ttl", "keep"):
        if key in fields:
            fields[f"{key}_seconds"] = math.ceil(seconds(key, fields.pop(key)))
    if isinstance(fields.get("after"), str):
        fields["after"] = [fields["after"]]
    return build(pb.PushTaskRequest, **fields)


def known(options: Mapping[str, Any], kind: Any) -> Mapping[str, Any]:
    """Python does not check keywords that a TypedDict describes, so this does."""
    for key in options.keys() - kind.__optional_keys__:
        raise TypeError(
            f"unknown option {key!r}; the options are {', '.join(kind.__annotations__)}"
        )
    return options


def build(kind: Any, /, **fields: Any) -> Message:
    """Makes a message. Constants are given in lower case, and an error names its field."""
    message = kind()
    for key, value in fields.items():
        if value is None:
            continue
        if enum := kind.DESCRIPTOR.fields_by_name[key].enum_type:
            numbers = {c.name.rpartition("_")[2].lower(): c.number for c in enum.values if c.number}
            if value not in numbers:
                raise InvalidArgument(f"{key} is {value!r}, and must be one of {list(numbers)}")
            value = numbers[value]
        try:
            message.MergeFrom(kind(**{key: dict(value) if isinstance(value, Mapping) else value}))
        except (TypeError, ValueError) as error:
            raise InvalidArgument(f"{key} cannot be {reprlib.repr(value)}: {error}") from None
    return message


def task_filter(parts: Filter) -> Message | None:
    for key, value in known(parts, Filter).items():
        # The server would take it as unset, and a purge would then remove every task.
        if value is None or (not value and key != "tenant"):
            raise InvalidArgument(f"{key} is {value!r}; leave it out to match every task")
    return build(pb.TaskFilter, **parts) if parts else None


def reference(task: Ref | Task) -> Message:
    key = None if task.id else task.key
    return build(pb.TaskReference, queue=task.queue, task_id=task.id, key=key)


def name(field: str, value: str) -> str:
    if not (isinstance(value, str) and _NAME.fullmatch(value) and len(value.encode()) <= 255):
        raise InvalidArgument(
            f"{field} is {reprlib.repr(value)}, "
            "and must be 1 to 255 bytes of UTF-8 without control characters"
        )
    return value


def check_size(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise InvalidArgument(f"{what} has {size} bytes, and the limit is {limit}")


def error_text(text: str) -> str:
    """Returns as much as the server keeps, as valid UTF-8."""
    return text.encode(errors="replace")[:_MAX_ERROR_BYTES].decode(errors="ignore")


def seconds(field: str, value: Duration, least: float = 0) -> float:
    number = value.total_seconds() if isinstance(value, timedelta) else value
    if not (isinstance(number, int | float) and abs(number) < 1e12):
        raise InvalidArgument(
            f"{field} is {value!r}, and must be a timedelta or under 1e12 seconds"
        )
    if number < least:
        raise InvalidArgument(f"{field} is {value!r}, and must be at least {least} seconds")
    return number


def millis(field: str, value: Duration, least: float = 0) -> int:
    return math.ceil(round(seconds(field, value, least) * 1000, 3))


def timestamp(at: datetime) -> dict[str, int]:
    if not isinstance(at, datetime) or at.utcoffset() is None:
        raise InvalidArgument(f"at is {at!r}, and must be a datetime with a time zone")
    since = at - EPOCH
    return {"seconds": since.days * 86_400 + since.seconds, "nanos": since.microseconds * 1000}
