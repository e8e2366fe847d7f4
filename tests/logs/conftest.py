import pytest

import observers


@pytest.fixture
def filtered(tmp_path):
    """Filters a log that is given as text or bytes."""

    def run(scenario, content, **options):
        (tmp_path / "log").write_bytes(content if isinstance(content, bytes) else content.encode())
        return observers.filter_log(scenario, tmp_path / "log", **options)

    return run
