"""The ways in which a call fails."""


class Z4Error(Exception):
    """A call has failed. Unless `outcome_unknown` is true, it has certainly had no effect."""

    def __init__(self, message: str, outcome_unknown: bool = False) -> None:
        super().__init__(message)
        self.outcome_unknown = outcome_unknown


class InvalidArgument(Z4Error, ValueError):
    """The message names the field and its limit."""


class NotFound(Z4Error):
    """There is no such task, stage or schedule."""


class ResourceExhausted(Z4Error):
    """The queue is full, or the leader's disk nearly so."""


class FailedPrecondition(Z4Error):
    """The task, lease or stage is not in a state that allows the call."""


class ServerTooOld(FailedPrecondition):
    """The call uses something that needs a higher cluster version."""


class Unauthenticated(Z4Error):
    """The token is missing or wrong."""


class PermissionDenied(Z4Error):
    """The token does not allow the call."""


class Unavailable(Z4Error):
    """No leader has answered within the client's timeout, or one was lost during the call."""


_BY_STATUS: dict[int, type[Z4Error]] = {
    3: InvalidArgument,
    5: NotFound,
    7: PermissionDenied,
    8: ResourceExhausted,
    9: FailedPrecondition,
    16: Unauthenticated,
}
_OUTAGES = (1, 4, 14)  # CANCELLED, DEADLINE_EXCEEDED, UNAVAILABLE


def from_status(status: int, message: str, rejected: bool = False) -> Z4Error:
    """Returns the error for a gRPC status. `rejected` means that nothing was stored."""
    if status in _BY_STATUS:
        return _BY_STATUS[status](message)
    return (Unavailable if status in _OUTAGES else Z4Error)(message, not rejected)


def copy(error: Z4Error, outcome_unknown: bool) -> Z4Error:
    """Returns a new error for one of the callers who share a failure."""
    return type(error)(str(error), outcome_unknown)


def too_old(feature: str, version: int) -> ServerTooOld:
    """A peer of release 1 reports the version 0."""
    found = "this server runs release 1" if version == 0 else f"this cluster has version {version}"
    return ServerTooOld(
        f"{feature} needs cluster version 2, and {found}; "
        "once every peer runs a release that knows it, run z4t upgrade"
    )
