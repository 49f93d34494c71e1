"""The client and worker of the z4 task queue."""

import pkgutil

from z4._attempt import Attempt, Fail, Snooze
from z4._client import AsyncClient, Client
from z4._errors import (
    FailedPrecondition,
    InvalidArgument,
    NotFound,
    PermissionDenied,
    ResourceExhausted,
    ServerTooOld,
    Unauthenticated,
    Unavailable,
    Z4Error,
)
from z4._records import (
    Failure,
    Page,
    QueueConfig,
    QueueStats,
    Ref,
    Schedule,
    Stage,
    State,
    Task,
    Tenant,
)
from z4._requests import Duration, Filter, NewTask, PushOptions, QueueSettings
from z4._worker import Worker

# Code that an application generates from the .proto files is also in a package named z4.
__path__ = pkgutil.extend_path(__path__, __name__)

__all__ = [
    "AsyncClient",
    "Attempt",
    "Client",
    "Duration",
    "Fail",
    "FailedPrecondition",
    "Failure",
    "Filter",
    "InvalidArgument",
    "NewTask",
    "NotFound",
    "Page",
    "PermissionDenied",
    "PushOptions",
    "QueueConfig",
    "QueueSettings",
    "QueueStats",
    "Ref",
    "ResourceExhausted",
    "Schedule",
    "ServerTooOld",
    "Snooze",
    "Stage",
    "State",
    "Task",
    "Tenant",
    "Unauthenticated",
    "Unavailable",
    "Worker",
    "Z4Error",
]
