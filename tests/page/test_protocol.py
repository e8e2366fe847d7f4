"""What really travels between server and browser is what both sides are typed for."""

import json
from typing import get_args

import pytest
from pydantic import ValidationError

import observers
from callbacks import routes
from callbacks.protocol import WellFormedEdit
from callbacks.wish import Edit
from layouts.views import TABS
from layouts.views.monte_carlo import _PARTS
from observers.estimators import KINDS
from observers.scenario import links
from tests.page.protocol import DECLARATIONS, check_answer, check_edit, check_wish, declarations


def quick(name, **changes):
    short = {"simulation.runs": 3, "simulation.duration": 0.5}
    return observers.load(name).replace(short | changes).to_dict()


def edits_offered(part):
    """Those of the buttons and the lists anywhere in an answer."""
    if isinstance(part, dict):
        if "data-edit" in part:
            yield part["data-edit"]
        if "data-op" in part:
            yield json.dumps({"op": part["data-op"], "value": "an option"})
        part = list(part.values())
    if isinstance(part, list):
        for inner in part:
            yield from edits_offered(inner)


@pytest.fixture
def checked(client):
    """Sends a wish, holds every line of the answer to its declaration, and returns their keys."""

    def send(route, **wish):
        check_wish(json.dumps(wish))
        keys = set()
        for line in client.post(f"/_lab/{route}", json=wish).get_data().splitlines():
            check_answer(route, line)
            for edit in edits_offered(json.loads(line)):
                check_edit(edit)
            keys |= set(json.loads(line))
        return keys

    return send


def test_the_browsers_types_are_up_to_date():
    written = DECLARATIONS.read_text(encoding="utf-8")
    assert written == declarations(), "Run python -m tests.page.protocol"


def test_every_edit_that_the_server_knows_has_one_declared_value():
    forms = get_args(WellFormedEdit)
    declared = [op for form in forms for op in get_args(form.__annotations__["op"])]
    assert sorted(declared) == sorted(get_args(Edit.model_fields["op"].annotation))


@pytest.mark.parametrize(
    "frame",
    [
        {"progres": 0},
        {"progress": "0"},
        {"scene": {"time": [0, 1]}},
        {"scene": {"time": {"dtype": "f4", "bdata": "", "unit": "s"}}},
    ],
)
def test_an_undeclared_key_or_type_is_noticed(frame):
    with pytest.raises(ValidationError):
        check_answer("frames", json.dumps(frame))


LOOKS = [
    *({"view": view, "side": "0"} for view in TABS),
    *({"view": "monte-carlo", "part": part} for part in _PARTS),
    {"view": "map", "side": "0", "y": "none"},
    {"view": "map", "side": "0", "metric": "best"},
    {"view": "data", "smooth": "1", "fit": "1"},
]


@pytest.mark.parametrize("choices", LOOKS, ids=lambda choices: "-".join(choices.values()))
@pytest.mark.parametrize("name", ["inverted-pendulum", "double-well"])
def test_every_view_keeps_to_the_protocol(checked, name, choices):
    scenario = quick(name)
    keys = checked(
        "frames",
        scenario=scenario,
        pinned=links.encode(scenario).removeprefix("#s="),
        choices=choices,
    )
    assert {"settings", "view", "figures", "slots", "status"} <= keys
    assert "alert" not in keys


@pytest.mark.parametrize("kind", KINDS)
def test_every_estimators_pictures_keep_to_the_protocol(checked, kind):
    scenario = quick("damped-pendulum", estimators=[{"kind": kind}])
    assert {"scene", "films"} <= checked("frames", scenario=scenario)


@pytest.mark.parametrize(
    ("wish", "key"),
    [
        ({"in_sight": ["chart-state-0"]}, "figures"),
        (
            {"edits": [{"op": "set", "control": "noise", "value": {"noise": "?"}}]},
            "settings",
        ),
        (
            {
                "edits": [
                    {
                        "op": "set",
                        "value": {"simulation.runs": 100_000, "simulation.duration": 4000},
                    }
                ]
            },
            "halted",
        ),
        ({"choices": {"lesson": "observer", "step": "1"}}, "lesson"),
        ({"choices": {"view": "data"}, "log": {"digest": "0" * 64, "name": "gone"}}, "upload"),
        ({"scenario": {"plant": 1}}, "alert"),
    ],
)
def test_the_other_frames_keep_to_the_protocol(checked, wish, key):
    assert key in checked("frames", **{"scenario": quick("mass-spring")} | wish)


@pytest.mark.parametrize("name", ["damped-pendulum", "inverted-pendulum", "flexible-joint"])
def test_the_checks_keep_to_the_protocol(checked, name):
    assert checked("checks", scenario=quick(name)) == {"row", "overlays", "limits"}


@pytest.mark.parametrize(
    ("name", "part"), [(name, part) for name, parts in routes._DIALOGS.items() for part in parts]
)
def test_the_dialogs_keep_to_the_protocol(checked, name, part):
    form = {"dynamics": "x' = -x", "outputs": "y = x"}
    assert checked(f"dialog/{name}/{part}", scenario=quick("mass-spring"), form=form) == {"content"}


@pytest.mark.parametrize("route", ["checks", "dialog/editor/content", "export/toml"])
def test_a_refusal_keeps_to_the_protocol(checked, route):
    assert checked(route, scenario={"plant": 1}) == {"alert"}


def test_an_upload_keeps_to_the_protocol(client):
    answer = client.post("/_lab/log", data=b"t,y\n0,1\n").get_data()
    check_answer("log", answer)
    assert "digest" in json.loads(answer)
