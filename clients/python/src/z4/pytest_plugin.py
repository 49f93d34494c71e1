"""The fixtures that pytest finds once z4 is installed."""

from collections.abc import Iterator

import pytest

from z4 import Client
from z4.testing import Peer


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--z4-program", help="the path of bin/z4; else Z4_PROGRAM, or z4 on the PATH")


@pytest.fixture(scope="session")
def z4_peer(pytestconfig: pytest.Config) -> Iterator[Peer]:
    """One peer for all tests."""
    with Peer(pytestconfig.getoption("z4_program")) as peer:
        yield peer


@pytest.fixture
def z4_client(z4_peer: Peer) -> Iterator[Client]:
    """A client of `z4_peer`. After the test, all schedules and queues are deleted."""
    with Client(z4_peer.address) as client:
        yield client
    with Client(z4_peer.address) as client:
        while schedules := client.list_schedules():
            for schedule in schedules:
                client.delete_schedule(schedule.name)
        for queue in client.list_queues():
            client.delete_queue(queue.config.id)
