"""A cached kernel is used until something in it changes, and no longer."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from observers.engine import compiled

pytestmark = pytest.mark.slow

SOURCES = {
    "__init__.py": "",
    "engine/__init__.py": "",
    "far/__init__.py": "",
    "far/constants.py": "FACTOR = 2",
    "far/offsets.py": "OFFSET = 100",
    "unrelated.py": "VALUE = 1",
    "called.py": """
from observers.engine.compiled import subroutine
from observers.far.constants import FACTOR

@subroutine
def scaled(x):
    return FACTOR * x
""",
    "tiny.py": """
from observers.called import scaled
from observers.engine.compiled import kernel
from observers.far import offsets

@kernel
def tiny(x):
    return scaled(x) + offsets.OFFSET
""",
}
CALL = """
import observers.unrelated
from observers.tiny import tiny
print([tiny(5), len(tiny.stats.cache_hits)])
"""


@pytest.fixture
def package(tmp_path):
    """The real `compiled.py`, in a package with one tiny kernel."""
    for name, text in SOURCES.items():
        file = tmp_path / "observers" / name
        file.parent.mkdir(exist_ok=True)
        file.write_text(text)
    shutil.copy(compiled.__file__, tmp_path / "observers" / "engine")
    return tmp_path / "observers"


def call(package, **variables):
    inherited = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    words = [sys.executable, "-B", "-c", CALL]
    return subprocess.run(
        words, cwd=package.parent, env=inherited | variables, capture_output=True, check=True
    )


def result_and_hits(package):
    return json.loads(call(package).stdout)


def edit(file, old, new):
    file.write_text(file.read_text().replace(old, new))


def test_a_change_to_what_a_kernel_uses_compiles_it_again_and_no_other_does(package):
    assert result_and_hits(package) == [110, 0]
    edit(package / "unrelated.py", "1", "2")
    assert result_and_hits(package) == [110, 1]

    edit(package / "called.py", "FACTOR * x", "FACTOR + x")
    assert result_and_hits(package) == [107, 0]
    edit(package / "far" / "constants.py", "2", "3")
    assert result_and_hits(package) == [108, 0]
    edit(package / "far" / "offsets.py", "100", "200")
    assert result_and_hits(package) == [208, 0]
    assert len(list(package.rglob("*.nbc"))) == 1


def test_with_nowhere_to_cache_it_works_and_says_so(package):
    blocked = package / "__pycache__"
    blocked.write_text("A file, in which nobody can make a folder.")
    ended = call(package, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert json.loads(ended.stdout) == [110, 0] and b"NUMBA_CACHE_DIR" in ended.stderr
