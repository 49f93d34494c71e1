"""What calls return. The fields have the names and meanings of those in the .proto files."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any, Generic, Literal, TypeVar

from z4 import _payloads
from z4._errors import InvalidArgument
from z4._messages import Message

T = TypeVar("T")
State = Literal["ready", "scheduled", "leased", "dead", "blocked", "done", "cancelled"]
CatchUp = Literal["one", "all", "none"]
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Ref:
    """Names a task by its id, or the queue's newest task with a key."""

    queue: str
    id: str = ""
    key: str = field(default="", kw_only=True)
    duplicate: bool | None = field(default=False, kw_only=True, compare=False)
    """In the answer to a push: nothing was created, and this is the task that was there.

    It is None if a leader of release 1 has stored the task in a batch, as that does not tell.
    """

    def __post_init__(self) -> None:
        if bool(self.id) == bool(self.key):
            raise InvalidArgument("a Ref needs either an id or a key")


@dataclass(frozen=True)
class Failure:
    """An attempt that did not complete."""

    attempt: int
    started_at: datetime | None
    ended_at: datetime | None
    worker: str
    error: str


@dataclass(frozen=True)
class Task:
    id: str
    queue: str
    state: State
    payload: bytes = field(repr=False)
    metadata: dict[str, str]
    created_at: datetime
    schedule_time: datetime | None
    last_retry: datetime | None
    attempt: int
    lease: int
    priority: int
    last_error: str
    group_key: str
    key: str
    on_conflict: Literal["keep", "replace"] | None
    tenant: str
    stage: str
    after: list[str]
    after_failures: bool
    keep_seconds: int | None
    result: bytes = field(repr=False)
    finished_at: datetime | None
    progress: str
    cancel_requested: bool
    failures: list[Failure]

    def payload_as(self, kind: type[T]) -> T:
        """Reads the payload as a handler's `Attempt[kind]` does, or raises ValueError."""
        value: T = _payloads.decode(self.payload, kind, "payload")
        return value

    def result_as(self, kind: type[T]) -> T:
        """Reads the result in the same way. Raises ValueError unless the task is done."""
        if self.state != "done":
            raise ValueError(f"task {self.id} is {self.state}, so it has no result")
        value: T = _payloads.decode(self.result, kind, "result")
        return value


@dataclass(frozen=True)
class QueueConfig:
    """A queue's settings. `id` is its name."""

    id: str
    ack_deadline_seconds: int
    max_attempts: int | None
    retry_min_millis: int | None
    retry_max_millis: int | None
    dedup_window_seconds: int | None
    paused: bool | None
    rate_per_second: float | None
    max_tasks: int | None
    max_in_flight: int | None
    keep_seconds: int | None
    max_run_seconds: int | None
    dead_letter_queue: str | None
    max_leased: int | None
    tenant_max_leased: int | None
    tenant_rate_per_second: float | None
    rate_burst: int | None


@dataclass(frozen=True)
class QueueStats:
    """A queue's counts. A server of release 1 reports none after `dead`."""

    config: QueueConfig
    ready: int
    scheduled: int
    leased: int
    dead: int
    blocked: int
    deliverable: int
    done: int
    cancelled: int
    exists: bool


@dataclass(frozen=True)
class Tenant:
    queue: str
    tenant: str
    weight: int
    paused: bool
    max_leased: int | None
    rate_per_second: float | None
    ready: int
    scheduled: int
    leased: int
    dead: int
    blocked: int
    deliverable: int


@dataclass(frozen=True)
class Stage:
    stage: str
    pending: int
    done: int
    dead: int
    cancelled: int
    waiting: int


@dataclass(frozen=True)
class ScheduledTask:
    """What a schedule pushes."""

    queue: str
    payload: bytes
    metadata: dict[str, str]
    priority: int
    group_key: str
    ttl_seconds: int
    key: str
    on_conflict: Literal["keep", "replace"] | None
    keep_seconds: int | None
    tenant: str


@dataclass(frozen=True)
class Schedule:
    name: str
    task: ScheduledTask
    cron: str | None
    interval_millis: int | None
    time_zone: str
    catch_up: CatchUp | None
    catch_up_limit: int
    skip_if_unfinished: bool
    paused: bool
    next_times: list[datetime]
    last_time: datetime | None
    last_task_id: str
    held_back: str
    duplicate: bool


@dataclass(frozen=True)
class Page(Generic[T]):
    """A part of a list. Unless `next_page_token` is empty, pass it to get the next part."""

    items: list[T]
    next_page_token: str

    def __iter__(self) -> Iterator[T]:
        return iter(self.items)

    def __len__(self) -> int:
        return len(self.items)


_NESTED: dict[str, type[Any]] = {
    "Failure": Failure,
    "QueueConfig": QueueConfig,
    "PushTaskRequest": ScheduledTask,
}


def read(kind: type[T], message: Message) -> T:
    """Fills a record from the message's fields of the same names."""
    record: Any = kind
    return kind(**{each.name: _field(message, each.name) for each in dataclasses.fields(record)})


def _field(message: Message, name: str) -> Any:
    described = message.DESCRIPTOR.fields_by_name[name]
    value = getattr(message, name)
    if hasattr(value, "keys"):
        return dict(value)
    if hasattr(value, "extend"):
        return [_nested(each) if described.message_type else each for each in value]
    if (described.message_type or described.containing_oneof) and not message.HasField(name):
        return None
    if described.enum_type:
        constant = described.enum_type.values_by_number.get(value)
        return constant.name.rpartition("_")[2].lower() if value and constant else None
    return _nested(value) if described.message_type else value


def _nested(message: Message) -> Any:
    if message.DESCRIPTOR.name == "Timestamp":
        return EPOCH + timedelta(seconds=message.seconds, microseconds=message.nanos // 1000)
    return read(_NESTED[message.DESCRIPTOR.name], message)
