"""The API's protobuf messages, made from the descriptors in api.binpb.

They have a pool of their own, so an application may also load code generated from the same files.
"""

from importlib import resources
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeAlias

from google.protobuf import (
    descriptor_pb2,
    descriptor_pool,
    empty_pb2,
    message_factory,
    timestamp_pb2,
)

Message: TypeAlias = Any

_FIRST_FIELD_OF_VERSION_2 = 200
_FIRST_STATE_OF_VERSION_2 = 5
_METHODS_OF_VERSION_2 = {
    *("Receive", "Complete", "Fail", "Release", "Heartbeat", "Wait", "Cancel"),
    *("MoveTasks", "UpdateTenant", "ListTenants", "GetStage", "CancelStage"),
}


class Method(NamedTuple):
    path: str
    request: Any
    answer: Any


def _load() -> tuple[Any, dict[str, Method]]:
    pool: Any = descriptor_pool.DescriptorPool()
    for module in (empty_pb2, timestamp_pb2):
        pool.AddSerializedFile(module.DESCRIPTOR.serialized_pb)
    described = resources.files("z4").joinpath("api.binpb").read_bytes()
    factory: Any = message_factory
    make = getattr(factory, "GetMessageClass", None) or factory.MessageFactory(pool).GetPrototype
    classes: dict[str, Any] = {}
    methods = {}
    for proto in descriptor_pb2.FileDescriptorSet.FromString(described).file:
        pool.AddSerializedFile(proto.SerializeToString())
        file = pool.FindFileByName(proto.name)
        classes |= {name: make(each) for name, each in file.message_types_by_name.items()}
        for service in file.services_by_name.values():
            for each in service.methods:
                path = f"/{service.full_name}/{each.name}"
                methods[each.name] = Method(path, make(each.input_type), make(each.output_type))
    return SimpleNamespace(**classes), methods


pb, METHODS = _load()


def newer_part(method: str, request: Message) -> str | None:
    """Names a part of a call that needs cluster version 2, if there is one."""
    return method if method in _METHODS_OF_VERSION_2 else _newer_field(request)


def _newer_field(message: Message) -> str | None:
    for field, value in message.ListFields():
        if field.number >= _FIRST_FIELD_OF_VERSION_2:
            return f"`{field.name}`"
        if field.name == "state" and value >= _FIRST_STATE_OF_VERSION_2:
            return "this `state`"
        if field.message_type and not field.message_type.GetOptions().map_entry:
            for nested in [value] if hasattr(value, "ListFields") else value:
                if found := _newer_field(nested):
                    return found
    return None
