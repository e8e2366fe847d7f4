"""A wheel and a git URL each give a working command, outside the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import urllib.request

import pytest

from tests.serving import ROOT, frames_from, running_server

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name == "nt", reason="uses POSIX paths and permissions"),
]
# Root writes anywhere, unless it gives that up.
OBEDIENT = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]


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


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_works_from_a_read_only_folder(repository, tmp_path, source):
    wanted = f"git+{repository.as_uri()}"
    if source == "wheel":
        call(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", tmp_path, repository)
        [wanted] = tmp_path.glob("*.whl")
    tools = tmp_path / "environment" / "bin"
    call(sys.executable, "-m", "venv", tools.parent)
    call(tools / "pip", "install", "--no-compile", "-c", ROOT / "requirements.txt", wanted)
    call("chmod", "-R", "a-w", tools.parent)

    # No compiler is on this PATH.
    options = {"cwd": tmp_path, "env": {"PATH": str(tools), "HOME": str(tmp_path)}}
    prefix = [shutil.which(OBEDIENT[0]), *OBEDIENT[1:]] if os.geteuid() == 0 else []
    command = [*prefix, tools / "observer-lab"]
    serve = ("serve", "--host", "0.0.0.0", "--port", "0")  # As in the Dockerfile.
    with running_server(*serve, command=command, **options) as server:
        page = urllib.request.urlopen(server.url).read().decode()
        for asset in (*re.findall(r'"/(assets/[^"]+)"', page), "assets/modules/session.mjs"):
            assert urllib.request.urlopen(server.url + asset).read()
        assert b"<h1" in urllib.request.urlopen(server.url + "manual/page.md").read()
        place = {"lesson": "observer", "step": "1"}
        frame = frames_from(server.url, edits=[{"op": "step", "value": place}], choices=place)
        assert frame["lesson"] and frame["figures"]
    result = json.loads(call(*command, "run", "lorenz", "--json", **options))
    assert result["estimators"]["ekf"]["failed"] == 0
    export = ("export", "pendulum", "--estimator", "ekf", "--to", "c")
    assert "ekf_step" in call(*command, *export, **options)
    assert not list(tools.parent.rglob("*.nbi"))
