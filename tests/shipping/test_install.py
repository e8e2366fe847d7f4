"""A wheel and a git URL each give a working command, outside the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

import pytest

from tests.serving import ROOT, frames_from, running_server

pytestmark = pytest.mark.skipif(os.name == "nt", reason="uses POSIX paths and permissions")
NOBODY = 65534


def call(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree, as a commit of its own."""
    folder = tmp_path_factory.mktemp("repository")
    ignored = shutil.ignore_patterns(".git", ".venv", "__pycache__", ".*_cache", ".library")
    shutil.copytree(ROOT, folder, ignore=ignored, dirs_exist_ok=True)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.org")
    for words in (["init"], ["add", "."], [*author, "commit", "-m", "Copy"]):
        call("git", *words, cwd=folder)
    return folder


@pytest.fixture
def outside():
    """Unlike `tmp_path`, open to other users."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o777)
        yield Path(name)
        call("chmod", "-R", "u+w", name)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_works_from_a_read_only_folder(repository, outside, source):
    wanted = f"git+{repository.as_uri()}"
    if source == "wheel":
        call(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", outside, repository)
        [wanted] = outside.glob("*.whl")
    tools = outside / "environment" / "bin"
    call(sys.executable, "-m", "venv", tools.parent)
    call(tools / "pip", "install", "--no-compile", "-c", ROOT / "requirements.txt", wanted)
    call("chmod", "-R", "a+rX,a-w", tools.parent)

    # No compiler is on this PATH. Root would write anywhere, so it steps down.
    options = {"cwd": outside, "env": {"PATH": str(tools), "HOME": str(outside)}}
    options |= {"user": NOBODY} if os.geteuid() == 0 else {}
    with running_server(command=[tools / "observer-lab"], **options) as server:
        page = urllib.request.urlopen(server.url).read().decode()
        for asset in (*re.findall(r'"/(assets/[^"]+)"', page), "assets/modules/session.mjs"):
            assert urllib.request.urlopen(server.url + asset).read()
        place = {"lesson": "observer", "step": "1"}
        frame = frames_from(server.url, edits=[{"op": "step", "value": place}], choices=place)
        assert frame["lesson"] and frame["figures"]
    result = json.loads(call(tools / "observer-lab", "run", "lorenz", "--json", **options))
    assert result["estimators"]["ekf"]["failed"] == 0
    export = ("export", "pendulum", "--estimator", "ekf", "--to", "c")
    assert "ekf_step" in call(tools / "observer-lab", *export, **options)
    assert not list(tools.parent.rglob("*.nbi"))
