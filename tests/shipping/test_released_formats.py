"""What was saved or shared with a released version must always open. Never edit the fixtures."""

import tomllib
from pathlib import Path

import observers

FOLDER = Path(__file__).parent / "version-1"


def test_the_file_and_the_link_open_whole_and_run():
    written = tomllib.loads((FOLDER / "scenario.toml").read_text(encoding="utf-8"))
    for source in (FOLDER / "scenario.toml", (FOLDER / "link.txt").read_text().strip()):
        scenario = observers.load(source)
        assert scenario.to_dict() == written
    result = observers.run(scenario)
    assert len(result.estimators) == 12 and result.controller
