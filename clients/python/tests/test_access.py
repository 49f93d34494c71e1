"""Tokens, TLS, and peers that cannot be reached."""

import shutil
import socket
import subprocess

import pytest
from support import PATIENCE, until, working

import z4
from z4.testing import Peer


@pytest.fixture(scope="module")
def pem(tmp_path_factory, need):
    folder = tmp_path_factory.mktemp("tls")
    need(shutil.which("openssl"), "openssl")
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    for options in (
        "-subj /CN=ca -keyout ca.key -out ca.pem",
        "-subj /CN=other -keyout other.key -out other.pem",
        "-subj /CN=z4 -keyout peer.key -out peer.pem -CA ca.pem -CAkey ca.key"
        " -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1",
    ):
        subprocess.run(f"{request} {options}".split(), cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture(scope="module")
def address(pem):
    files = {"Z4_TLS_CA": "ca.pem", "Z4_TLS_CERT": "peer.pem", "Z4_TLS_KEY": "peer.key"}
    env = {name: str(pem / file) for name, file in files.items()}
    with Peer(env=env | {"Z4_AUTH_TOKEN": "full", "Z4_READ_TOKEN": "read"}) as peer:
        yield peer.address


def test_the_variables_give_a_token_and_tls(address, pem, monkeypatch):
    monkeypatch.setenv("Z4_AUTH_TOKEN", "full next")
    monkeypatch.setenv("Z4_TLS_CA", str(pem / "ca.pem"))
    with z4.Client.from_env(address) as client, working(client, "q", lambda attempt: 1):
        assert client.wait(client.push("q"), PATIENCE).state == "done"


def test_a_token_file_is_read_again(address, pem):
    file = pem / "token"
    file.write_text("read\n")
    client = z4.Client(address, token_file=file, tls=pem / "ca.pem")

    def may_push():
        try:
            return client.push("other")
        except z4.PermissionDenied:
            return False

    assert not may_push()
    file.write_text("full\n")
    until(may_push)


@pytest.mark.parametrize(
    ("token", "error"), [("wrong", z4.Unauthenticated), ("read", z4.PermissionDenied)]
)
def test_a_wrong_token_is_one_error_at_once(address, pem, token, error):
    client = z4.Client(address, token=token, tls=pem / "ca.pem", timeout=600)
    with pytest.raises(error, match="token"):
        client.push("q")
    with pytest.raises(error, match="token"):
        working(client, "q", lambda attempt: None).run()


@pytest.mark.parametrize("ca", [None, "other.pem"])
def test_a_mismatch_of_tls_is_named(address, pem, ca):
    with pytest.raises(z4.Unavailable, match="TLS"):
        z4.Client(address, token="full", tls=bool(ca) and pem / ca, timeout=0.01).push("q")


def test_an_unreachable_server_is_one_error(caplog):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        client = z4.Client(address, timeout=0.3)
        for call in (lambda: client.push("q"), working(client, "q", lambda attempt: None).run):
            with pytest.raises(z4.Unavailable) as raised:
                call()
            assert str(raised.value) == f"cannot reach {address}: connection refused"
            assert not raised.value.outcome_unknown
    assert len(caplog.records) == 1
