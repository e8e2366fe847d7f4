"""No test can hang the suite, wherever it hangs."""

import subprocess
import sys

import pytest

from tests.serving import ROOT

HANGS = """
import itertools, time, pytest

@pytest.fixture
def never_opens():
    time.sleep(600)

@pytest.fixture
def never_closes():
    yield
    time.sleep(600)

def test_in_python():
    time.sleep(600)

def test_in_a_fixture(never_opens):
    pass

def test_in_native_code():
    sum(itertools.repeat(1, 10**12))  # Holds the GIL and takes no signal.

def test_after_a_failure(never_closes):
    assert False
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("test", "place"),
    [
        ("test_in_python", "test_in_python"),
        ("test_in_a_fixture", "never_opens"),
        ("test_in_native_code", "test_in_native_code"),
        ("test_after_a_failure", "never_closes"),
    ],
)
def test_a_hang_is_ended_and_its_place_shown(tmp_path, test, place):
    (tmp_path / "test_hangs.py").write_text(HANGS)
    ours = ["-c", ROOT / "pyproject.toml", "-p", "tests.conftest", "-p", "no:cacheprovider"]
    shorter = ["-o", "timeout=0.5", "-o", "faulthandler_timeout=2"]
    words = [
        sys.executable,
        "-m",
        "pytest",
        *ours,
        *shorter,
        tmp_path / "test_hangs.py",
        "-k",
        test,
    ]
    ended = subprocess.run(words, cwd=ROOT, capture_output=True, text=True, timeout=120)
    report = ended.stdout + ended.stderr
    assert ended.returncode == 1 and "Timeout" in report and place in report


def test_both_limits_are_set(pytestconfig):
    gentle = float(pytestconfig.getini("timeout"))
    assert 0 < gentle < float(pytestconfig.getini("faulthandler_timeout"))
