import enum
import re
import uuid
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any, Literal, TypedDict

import pytest

from z4._payloads import decode, encode


class Size(enum.Enum):
    SMALL = "s"


class Note(TypedDict):
    text: str


@dataclass
class Line:
    size: Size
    price: Decimal


@dataclass
class Order:
    id: uuid.UUID
    at: datetime
    lines: list[Line]
    parent: "Order | None" = None
    notes: dict[int, Note] = field(default_factory=dict)
    place: tuple[float, float] = (0.0, 1.5)
    speed: Literal["slow", "fast"] = "slow"


def test_nested_values_come_back_as_they_were():
    first = Order(uuid.UUID(int=1), datetime(2030, 1, 2, tzinfo=UTC), [])
    order = Order(
        first.id, first.at, [Line(Size.SMALL, Decimal("0.10"))], first, {3: {"text": "é"}}
    )
    assert decode(encode(order), Order, "payload") == order


def test_bytes_stay_and_nothing_is_none():
    assert decode(encode(b"\xff"), bytes, "payload") == b"\xff"
    assert decode(encode(None), Any, "payload") is None


def test_unknown_keys_are_ignored():
    assert decode(b'{"size":"s","price":2,"new":1}', Line, "p") == Line(Size.SMALL, Decimal(2))


@pytest.mark.parametrize(
    ("data", "kind", "message"),
    [
        (b"{", Any, "p is not JSON"),
        (b"true", int, "p is True, and must be int"),
        (b'[{"size":"x","price":1}]', list[Line], "p[0].size is 'x', and must be Size"),
        (b'{"size":"s"}', Line, "'price'"),
        (b"{}", Note, "p lacks text"),
        (b"[1]", tuple[int, int], "must be tuple[int, int]"),
    ],
)
def test_a_misfit_is_named(data, kind, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        decode(data, kind, "p")
