"""The ground rules on drawn problems. OBSERVER_LAB_TEST_DRAWS sets how many each estimator gets."""

import io
import os
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import observers
from observers.estimators import KINDS
from tests.estimator_cases import CASES
from tests.rules.problems import drawn

DRAWS = int(os.environ.get("OBSERVER_LAB_TEST_DRAWS", "4"))
APPROXIMATE = {"grid": {}, "hybrid": {}, "particle": {"particles": 2000}}

each_case = pytest.mark.parametrize("name", CASES)
each_seed = pytest.mark.parametrize("seed", range(DRAWS))


def problem_for(name, seed, **more):
    generator = np.random.default_rng([seed, *name.encode()])
    problem = drawn(generator, 2 if name in APPROXIMATE else 3, **more)
    options = {"kind": name} | APPROXIMATE[name] if name in APPROXIMATE else CASES[name].options
    return generator, problem, options


def attempt(job):
    """The result, or the fields at which it is refused."""
    try:
        return job()
    except observers.ScenarioError as error:
        return [problem.field for problem in error.problems]


def filtered(folder, problem, options, *recorded):
    (folder / "log.csv").write_text(problem.log_text(*recorded))
    return attempt(lambda: observers.filter_log(problem.scenario(options), folder / "log.csv"))


def own_notes(result):
    """Without those on how the file was read."""
    return [str(note) for note in result.notes if not str(note).startswith("'")]


@each_case
@each_seed
def test_on_a_log_an_estimate_is_right_or_says_why_not(tmp_path, name, seed):
    generator, problem, options = problem_for(name, seed)
    times, readings, inputs, states = problem.recorded(generator, gaps=seed % 2)
    result = filtered(tmp_path, problem, options, times, readings, inputs)
    assert not isinstance(result, list), "every drawn plant is detectable"
    outcome, notes, traits = result.estimators["it"], own_notes(result), CASES[name].traits
    means, covariances = problem.kalman(times, readings, inputs)
    sigma, late = np.sqrt(np.einsum("kii->ki", covariances)), slice(len(times) // 2, None)
    apart = np.sqrt(np.mean(((outcome.estimate - means) / sigma)[late] ** 2))
    if "moving" in traits:
        assert apart < 1e-3 and not notes
        np.testing.assert_allclose(outcome.std, sigma, rtol=1e-3)
    elif name in APPROXIMATE:
        bands = np.median(outcome.std[late] / sigma[late], axis=0)
        assert notes or (apart < 0.75 and np.all(np.abs(np.log(bands)) < 0.5))
        assert not (notes and apart < 0.1), notes
    elif "noise" in traits:
        # No gain can beat the Kalman filter's band, and its own band must hold its error.
        assert np.all(outcome.std >= sigma * (1 - 1e-3))
        assert notes or np.abs((outcome.estimate - states) / outcome.std).max() < 5.5
        assert not (notes and apart < 0.1), notes
    else:
        errors = np.abs(outcome.estimate - states).max(axis=1)
        first, second = np.array_split(errors, 2)
        assert notes or second.max() < 10 * first.max()


@each_case
@each_seed
def test_in_a_simulation_errors_match_the_bands_or_a_note_says_why_not(name, seed):
    _, problem, options = problem_for(name, seed)
    problem = replace(problem, sampled=bool(seed % 2), closed=bool(seed // 2 % 2))
    runs = 16 if name in APPROXIMATE else 256
    result = observers.run(problem.scenario(options, runs), keep=1, samples=2)
    outcome = result.estimators["it"]
    if "moving" in CASES[name].traits and problem.sampled:
        assert not result.notes
    if result.notes:
        cures = {note.field: note.suggested for note in result.notes if note.suggested}
        cured = observers.run(problem.scenario(options, runs).replace(cures), keep=1, samples=2)
        assert not cures.keys() & {note.field for note in cured.notes}
        return
    assert not outcome.failed
    # A steady filter with a continuous sensor reports its steady band, also before it has settled.
    if outcome.nees is not None and (problem.sampled or "steady" not in CASES[name].traits):
        allowed = 2.5 if name in APPROXIMATE else 1.4
        assert problem.n / allowed < outcome.nees < problem.n * allowed
        assert outcome.lost <= 0.02 or "steady" in CASES[name].traits


@each_case
@each_seed
def test_units_do_not_matter(name, seed):
    generator, problem, options = problem_for(name, seed, linear=bool(seed % 3 == 0))
    problem = replace(problem, sampled=bool(seed % 2), closed=bool(seed // 2 % 2), rows=40)
    scaled = problem.in_other_units(generator)
    if name in ("grid", "hybrid"):
        # The default period has a floor in seconds, and 0.1 s is what it gives these plants.
        pair = [(p, options | {"period": max(0.1, p.period) * p.second}) for p in (problem, scaled)]
    else:
        pair = [(problem, options), (scaled, options)]
    plain, other = (attempt(lambda p=p, o=o: observers.run(p.scenario(o, 4))) for p, o in pair)
    if isinstance(plain, list) or isinstance(other, list):
        assert plain == other
        return
    assert [(n.estimator, n.field) for n in plain.notes] == [
        (n.estimator, n.field) for n in other.notes
    ]
    first, second = plain.estimators["it"], other.estimators["it"]
    assert (first.lost, first.failed) == (second.lost, second.failed)
    # Rounding can flip which particle is kept, or which node is least.
    tolerance = 0.3 * first.rmse.max() if name in APPROXIMATE else 1e-6
    error = np.sqrt(np.mean((second.estimate / scaled.state_units - first.estimate) ** 2))
    assert first.failed or error <= tolerance * max(np.abs(first.estimate).max(), 1)


DRIVER = """
#include <stdio.h>
#include "filter.c"
int main(void) {
    it_filter f;
    double row[it_SENSORS + 2];
    it_init(&f, 0, PERIOD);
    for (;;) {
        for (int k = 0; k < it_SENSORS + 2; k++)
            if (scanf("%lf", row + k) != 1)
                return 0;
        it_step(&f, row[0], row + 1, row + 1 + it_SENSORS);
        for (int k = 0; k < it_STATES; k++)
            printf("%.17g %.17g ", f.estimate[k], f.std[k]);
        printf("\\n");
    }
}
"""


def in_c(command, folder, scenario, period, rows):
    (folder / "filter.c").write_text(command("export", scenario, "--to", "c").out)
    (folder / "main.c").write_text(DRIVER)
    subprocess.run(
        ["cc", "-std=c99", f"-DPERIOD={period!r}", "main.c", "-lm"], cwd=folder, check=True
    )
    text = "\n".join(" ".join(map(repr, row)) for row in rows.tolist())
    return np.loadtxt(io.StringIO(subprocess.check_output(folder / "a.out", input=text, text=True)))


@each_case
@each_seed
def test_a_simulation_its_log_and_the_c_agree(command, tmp_path, name, seed):
    _, problem, options = problem_for(name, seed, linear=False)
    if "noise" in CASES[name].traits and seed % 2:
        options = options | {"gate": 2.5}
    problem = replace(problem, rows=40)
    scenario = problem.scenario(options)
    simulated = observers.run(scenario, samples=None)
    at = np.abs(simulated.time / problem.period - np.round(simulated.time / problem.period)) < 1e-6
    times, readings = simulated.time[at], simulated._paths["reading"][0, at, :, 0]
    readings[0] = np.nan
    logged = filtered(tmp_path, problem, options, times, readings, 0 * times)

    expected, found = simulated.estimators["it"].estimate[0, at], logged.estimators["it"].estimate
    size = max(np.nanmax(np.abs(expected)), 1)
    np.testing.assert_allclose(found, expected, atol=1e-8 * size)
    # Only a log has rows to name, as those that the gate skipped.
    said = [note for note in own_notes(logged) if "beyond the gate" not in note]
    assert len(said) == len(simulated.notes), (said, simulated.notes)
    if KINDS[options["kind"]].exports_to_c and shutil.which("cc"):
        rows = np.column_stack([times, readings, 0 * times])
        printed = in_c(command, tmp_path, scenario, problem.period, rows)
        np.testing.assert_allclose(printed, logged.table().to_numpy()[:, 1:], atol=1e-8 * size)


@pytest.mark.parametrize("seed", [20, 32])
def test_a_step_that_only_inflates_the_noise_is_noted_and_its_advice_cures(seed):
    _, problem, options = problem_for("minimum-energy", seed)
    scenario = replace(problem, sampled=False).scenario(options, 256)
    (note,) = observers.run(scenario).notes
    cured = observers.run(scenario.replace({note.field: note.suggested}))
    assert not cured.notes and cured.estimators["it"].nees == pytest.approx(problem.n, rel=0.15)
