"""Where a client connects, with which token, and whom it trusts."""

import asyncio
import contextlib
import os
import re
import time
from collections.abc import Sequence
from typing import TypeAlias

from z4._errors import InvalidArgument

File: TypeAlias = str | os.PathLike[str]

_DEFAULT_PORT = 6355
_ADDRESS = re.compile(r"(\[[0-9A-Fa-f:.%\w]+\]|[\w.-]*)(?::(\d{1,5}))?")
_MAX_FILE_BYTES = 1 << 20
_REREAD_SECONDS = 1
_SLOW_FILE_SECONDS = 0.5


class Settings:
    def __init__(
        self,
        peers: str | Sequence[str],
        token: str | None,
        token_file: File | None,
        tls: bool | File,
        timeout: float,
    ) -> None:
        if token is not None and token_file is not None:
            raise InvalidArgument("a client takes either token or token_file")
        listed = peers if isinstance(peers, str) else ",".join(peers)
        self.peers = [_address(each) for each in re.split(r"\s*,\s*|\s+", listed.strip())]
        self.timeout = timeout
        self.trust = (b"" if tls else None) if isinstance(tls, bool) else _certificates(tls)
        """The CAs in PEM; empty for gRPC's own, and None without TLS."""
        self._token_file = None if token_file is None else os.path.abspath(token_file)
        self._token = None if token is None else _first_value(token)
        self._read_token_file()
        self._read_at = time.monotonic()

    async def headers(self) -> list[tuple[str, str | bytes]]:
        if self._token_file and time.monotonic() - self._read_at > _REREAD_SECONDS:
            self._read_at = time.monotonic()
            # While the file is bad or slow, or the interpreter is ending, the last token stays.
            with contextlib.suppress(InvalidArgument, TimeoutError, RuntimeError):
                await asyncio.wait_for(asyncio.to_thread(self._read_token_file), _SLOW_FILE_SECONDS)
        return [("authorization", f"Bearer {self._token}")] if self._token else []

    def _read_token_file(self) -> None:
        if self._token_file:
            # The path is not shown, as it may be a token in the wrong place.
            text = _read(self._token_file, "token_file").decode(errors="replace")
            self._token = _first_value(text)


def _address(text: str) -> str:
    match = _ADDRESS.fullmatch(text)
    if not text or not match or not 0 < int(match[2] or _DEFAULT_PORT) < 65536:
        raise InvalidArgument(f"the peer {text!r} is not host:port")
    return f"{match[1] or 'localhost'}:{match[2] or _DEFAULT_PORT}"


def _first_value(text: str) -> str:
    """During a rotation, a peer's file holds two tokens."""
    values = text.split()
    if not values or not re.fullmatch("[!-~]{1,1024}", values[0]):
        raise InvalidArgument("a token must be 1 to 1024 visible ASCII characters")
    return values[0]


def _certificates(file: File) -> bytes:
    pem = _read(file, f"the CA file {file}")
    if b"-----BEGIN CERTIFICATE-----" not in pem:
        raise InvalidArgument(f"{file} holds no certificate in PEM")
    return pem


def _read(file: File, what: str) -> bytes:
    try:
        with open(file, "rb") as opened:
            return opened.read(_MAX_FILE_BYTES)
    except OSError as error:
        raise InvalidArgument(f"{what} cannot be read: {error.strerror}") from None
