"""The package as users get it: built, installed outside the checkout, and tried on its README."""

import os
import re
import shutil
import signal
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from support import program

PROJECT = Path(__file__).parent.parent
EXAMPLES = re.findall(r"```python\n(.*?)```", (PROJECT / "README.md").read_text(), re.DOTALL)

# The dependencies come from this interpreter, so that no index is needed.
OFFLINE = ("--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir")


def run(*command, **options):
    subprocess.run(command, check=True, **options)


def test_the_descriptors_match_the_proto_files(tmp_path, need):
    need(shutil.which("protoc"), "protoc")
    run(PROJECT / "describe-api", tmp_path / "now")
    carried = (PROJECT / "src/z4/api.binpb").read_bytes()
    assert carried == (tmp_path / "now").read_bytes(), "run clients/python/describe-api"


def test_it_does_not_hide_code_that_an_application_has_generated(tmp_path):
    (tmp_path / "z4").mkdir()
    (tmp_path / "z4/queue_pb2.py").touch()
    run(sys.executable, "-c", "import z4.queue_pb2; z4.NewTask('q')", cwd=tmp_path)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_readme_works_once_installed(source, tmp_path, client, z4_peer, need):
    need(all(map(find_spec, ["pip", "setuptools", "wheel"])), "pip, setuptools and wheel")
    copy, site = tmp_path / "repository/clients/python", tmp_path / "site"
    shutil.copytree(
        PROJECT, copy, ignore=shutil.ignore_patterns(".*_cache", "__pycache__", "build")
    )
    pip = (sys.executable, "-m", "pip")
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    if source == "wheel":
        run(*pip, "wheel", *OFFLINE, "--wheel-dir", tmp_path, copy, env=env)
        (package,) = tmp_path.glob("z4-*.whl")
    else:
        git = (need(shutil.which("git"), "git"), "-C", copy.parent.parent)
        run(*git, "init", "--quiet")
        run(*git, "add", ".")
        run(*git, "-c", "user.name=z4", "-c", "user.email=z4@example.com", "commit", "-qm", "Copy")
        package = f"git+{copy.parent.parent.as_uri()}#subdirectory=clients/python"
    run(*pip, "install", *OFFLINE, "--target", site, package, env=env)
    assert (site / "z4/py.typed").exists()

    fresh = {"cwd": tmp_path, "env": env | {"PYTHONPATH": str(site)}}
    worker, pusher = (each.replace("localhost:6355", z4_peer.address) for each in EXAMPLES[:2])
    run(sys.executable, "-c", pusher, **fresh)
    with program(worker, **fresh) as process:
        assert process.stdout.readline() == "Sending to ada@example.com\n"
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
    assert not client.list_tasks("emails")
    if source == "wheel":
        (tmp_path / "test_example.py").write_text(EXAMPLES[-1])
        run(sys.executable, "-m", "pytest", "--quiet", "test_example.py", **fresh)
