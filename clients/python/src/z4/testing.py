"""Starts real peers for tests."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Self

_PORTS = ("Z4_SERVICE_PORT", "Z4_PEER_PORT", "Z4_SQL_PORT", "Z4_METRICS_PORT")
_START_SECONDS = 60
_POLL_SECONDS = 0.05


class Peer:
    """A peer on free loopback ports, with a temporary data folder. Use it in a `with`.

    `program` is the path of `bin/z4`; by default the variable Z4_PROGRAM, or else `z4` on the PATH.
    `env` has the peer's settings, and it inherits no other Z4_ variable.
    """

    def __init__(
        self, program: str | os.PathLike[str] | None = None, env: Mapping[str, str] | None = None
    ) -> None:
        wanted = os.fspath(program or os.environ.get("Z4_PROGRAM") or "z4")
        if not (found := shutil.which(wanted)):
            raise FileNotFoundError(f"there is no program {wanted}; set Z4_PROGRAM to bin/z4")
        self._program = found
        self._folder = tempfile.TemporaryDirectory(prefix="z4-")
        self.log = Path(self._folder.name, "log")
        self.process: subprocess.Popen[bytes] | None = None
        self._env = {
            **{name: value for name, value in os.environ.items() if not name.startswith("Z4_")},
            **dict(zip(_PORTS, _free_ports(), strict=True)),
            "Z4_DATA_DIR": os.path.join(self._folder.name, "data"),
            **(env or {}),
        }
        self.address = f"127.0.0.1:{self._env['Z4_SERVICE_PORT']}"
        """Where clients connect."""

    def start(self) -> None:
        """Returns once the peer listens. After `stop`, it has the same ports and tasks."""
        with self.log.open("wb") as log:
            process = self.process = subprocess.Popen(
                [self._program], env=self._env, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        deadline = time.monotonic() + _START_SECONDS
        while b"Listening on" not in self.log.read_bytes():
            if process.poll() is not None or time.monotonic() > deadline:
                self.stop()
                raise RuntimeError(f"the peer has not started:\n{self.log.read_text()}")
            time.sleep(_POLL_SECONDS)

    def stop(self) -> None:
        """Kills the peer, which loses nothing that it has confirmed."""
        if self.process:
            self.process.kill()
            self.process.wait()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *failure: object) -> None:
        self.stop()
        self._folder.cleanup()


def _free_ports() -> list[str]:
    with contextlib.ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in _PORTS]
        return [str(each.getsockname()[1]) for each in sockets]
