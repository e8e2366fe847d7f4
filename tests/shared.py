"""The papers' scenarios and the recorded logs, which are kept beside the project and not in it."""

from pathlib import Path

import pytest

SHARED = Path(__file__).parents[2] / "shared"


def shared_file(name):
    if not (SHARED / name).exists():
        pytest.skip(f"needs {name} from the reference material, which is not part of the project")
    return SHARED / name
