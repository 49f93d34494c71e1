"""Turns values into payloads and results, and back. Bytes stay as they are; all else is JSON."""

import dataclasses
import json
import reprlib
import typing
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union
from uuid import UUID

_hints = cache(typing.get_type_hints)


def _to_json(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
    if hasattr(value, "model_dump"):
        return value.model_dump(mode="json", by_alias=True)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, UUID | Decimal):
        return str(value)
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, set | frozenset):
        return list(value)
    raise TypeError(f"{type(value).__name__} cannot be written as JSON")


_ENCODER = json.JSONEncoder(
    ensure_ascii=False, allow_nan=False, separators=(",", ":"), default=_to_json
)


def encode(value: object) -> bytes:
    if isinstance(value, bytes | bytearray | memoryview):
        return bytes(value)
    return b"" if value is None else _ENCODER.encode(value).encode()


def decode(data: bytes, kind: Any, name: str) -> Any:
    """Raises a ValueError that says, beginning with `name`, where the data does not fit `kind`."""
    if kind is bytes:
        return data
    try:
        value = json.loads(data) if data else None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name} is not JSON: {error}") from None
    return _convert(value, kind, name)


def _convert(value: Any, kind: Any, path: str) -> Any:
    if kind is Any or kind is object or type(value) is kind:
        return value
    origin, arguments = typing.get_origin(kind) or kind, typing.get_args(kind)
    if origin in (Union, UnionType):
        faults = []
        for choice in arguments:
            try:
                return _convert(value, choice, path)
            except ValueError as error:
                faults.append(str(error))
        raise ValueError("; or ".join(faults))
    if origin is typing.Annotated:
        return _convert(value, arguments[0], path)
    if hasattr(kind, "__supertype__"):
        return _convert(value, kind.__supertype__, path)
    if hasattr(kind, "model_validate"):
        return kind.model_validate(value)
    if (origin is Literal and value in arguments) or (kind is None and value is None):
        return value
    if kind is float and type(value) is int:
        return float(value)
    if isinstance(value, dict):
        if dataclasses.is_dataclass(origin) or typing.is_typeddict(origin):
            return _record(value, origin, path)
        if origin in (dict, Mapping):
            keys, items = arguments or (Any, Any)
            return {
                _convert(int(key) if keys is int else key, keys, path): _convert(
                    item, items, f"{path}[{key!r}]"
                )
                for key, item in value.items()
            }
    elif isinstance(value, list) and origin in (list, Sequence, set, frozenset, tuple):
        fixed = origin is tuple and arguments and arguments[-1] is not ...
        kinds = arguments if fixed else (arguments[:1] or (Any,)) * len(value)
        if len(kinds) == len(value):
            items = [_convert(each, kinds[i], f"{path}[{i}]") for i, each in enumerate(value)]
            return items if origin is Sequence else origin(items)
    try:
        if kind in (datetime, date, time):
            return kind.fromisoformat(value)
        if kind in (UUID, Decimal):
            return kind(str(value))
        if isinstance(origin, type) and issubclass(origin, Enum):
            return origin(value)
    except (ValueError, TypeError, ArithmeticError):
        pass
    wanted = "None" if kind is NoneType else kind if arguments else getattr(kind, "__name__", kind)
    raise ValueError(f"{path} is {reprlib.repr(value)}, and must be {wanted}")


def _record(value: dict[str, Any], kind: Any, path: str) -> Any:
    """Unknown keys are ignored, so that a producer can add a field before its workers know it."""
    fields = {
        name: _convert(value[name], hint, f"{path}.{name}")
        for name, hint in _hints(kind).items()
        if name in value
    }
    if typing.is_typeddict(kind):
        if missing := kind.__required_keys__ - fields.keys():
            raise ValueError(f"{path} lacks {', '.join(sorted(missing))}")
        return fields
    try:
        given = (each.name for each in dataclasses.fields(kind) if each.init)
        return kind(**{name: fields[name] for name in given if name in fields})
    except TypeError as error:
        raise ValueError(f"{path} does not fit: {error}") from None
