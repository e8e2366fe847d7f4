import base64
import zlib

import pytest

import observers

PENDULUM = observers.load("pendulum")


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"noise.proces": 1}, "noise.proces", "Did you mean 'process'"),
        ({"noise.process": -1}, "noise.process", "negative"),
        ({"noise.process": [1, 2, 3]}, "noise.process", "2×2"),
        ({"noise.process": [[1, 2], [2, 1]]}, "noise.process", "semidefinite"),
        ({"noise.process": [[1, 0.5], [0, 1]]}, "noise.process", "symmetric"),
        ({"noise.sensor": float("nan")}, "noise.sensor", "finite"),
        ({"noise.sensor_variance": 1}, "noise.sensor_variance", "not both"),
        ({"start.state": [1]}, "start.state", "one per state"),
        ({"estimators.0.kind": "ekff"}, "estimators.0.kind", "Did you mean 'ekf'"),
        ({"estimators.0.poles": [-1]}, "estimators.0.poles", "unknown key"),
        ({"estimators.0.label": "a", "estimators.1.label": "a"}, "estimators.1.label", "twice"),
        ({"plant.dynamics": ["x2", "x3"]}, "plant.dynamics.1", "column 1"),
        ({"plant.states": ["x1", "t"]}, "plant.states.1", "fixed meaning"),
        ({"world.parameters": {"G": 1}}, "world.parameters.G", "Did you mean 'g'"),
        ({"simulation.step": 1e-9}, "simulation.step", "limit"),
        ({"simulation.runs": 10**9}, "simulation.runs", "between"),
        ({"version": 2}, "version", "newer"),
    ],
)
def test_bad_input_names_its_field_and_the_remedy(changes, field, words):
    with pytest.raises(observers.ScenarioError) as error:
        PENDULUM.replace(changes)
    assert error.value.problems[0].field == field
    assert words in error.value.problems[0].message


@pytest.mark.parametrize(
    "text", ["[2 1; 1 2]", "np.array([[2, 1], [1, 2]])", "2 1\n1 2", "Q = [2,1;1,2];"]
)
def test_a_matrix_may_be_pasted(text):
    assert PENDULUM.replace({"noise.process": text}).noise.process == [[2, 1], [1, 2]]


@pytest.mark.parametrize("name", observers.preset_names())
def test_files_and_links_give_back_the_scenario(name, tmp_path):
    scenario = observers.load(name).replace({"title": 'θ "quoted"\n', "simulation.seed": 2**52 + 1})
    for suffix in (".toml", ".json"):
        observers.save(scenario, tmp_path / f"saved{suffix}")
        assert observers.load(tmp_path / f"saved{suffix}") == scenario
    assert (
        observers.load("https://example.org/lab/" + observers.link(scenario) + "&view=x")
        == scenario
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_file_may_have_any_usual_encoding(encoding, tmp_path):
    text = 'title = "Größe"\r\n[plant]\r\npreset = "pendulum"\r\n'
    (tmp_path / "a.toml").write_bytes(text.encode(encoding))
    assert observers.load(tmp_path / "a.toml").title == "Größe"


@pytest.mark.parametrize(("title", "encoding"), [("Маятник", "cp1251"), ("单摆", "gbk")])
def test_another_code_page_is_refused_rather_than_garbled(title, encoding, tmp_path):
    text = f'title = "{title}"\n[plant]\npreset = "pendulum"\n'
    (tmp_path / "a.toml").write_bytes(text.encode(encoding))
    with pytest.raises(observers.ScenarioError, match="Save it as UTF-8"):
        observers.load(tmp_path / "a.toml")


def test_a_version_in_quotes_is_not_taken_for_a_newer_one():
    with pytest.raises(observers.ScenarioError, match="without quotes"):
        observers.Scenario.from_dict({"version": "1", "plant": {"preset": "pendulum"}})


def test_every_cut_of_a_link_is_refused():
    link = observers.link(PENDULUM)
    for length in range(1, len(link) - 1, 7):
        with pytest.raises(observers.ScenarioError, match="damaged"):
            observers.load(link[:length])


def test_a_link_that_unpacks_to_gigabytes_is_refused():
    bomb = base64.urlsafe_b64encode(zlib.compress(b" " * 50_000_000)).decode()
    with pytest.raises(observers.ScenarioError, match="limit"):
        observers.load(f"#s={bomb}")


def test_a_thirteenth_estimator_is_refused_with_the_limit():
    with pytest.raises(observers.ScenarioError, match=r"estimators: has 13 .* limit is 12"):
        observers.load("mass-spring").replace({"estimators": [{"kind": "ekf"}] * 13})


def test_an_unset_process_noise_is_none():
    kinds = [{"kind": kind} for kind in ("ekf", "ukf", "minimum-energy", "cgekf", "particle")]
    spring = observers.load("mass-spring").replace({"estimators": kinds, "simulation.runs": 2})
    unset, zero = (observers.run(spring.replace({"noise.process": value})) for value in (None, 0))
    assert not unset.refused and unset.table().equals(zero.table())
