"""Reads the numbers in a frame's figures, and holds them against the library's results."""

import base64

import numpy as np

import observers


def numbers(packed):
    return np.frombuffer(base64.b64decode(packed["bdata"]), packed["dtype"]).astype(float)


def trace_of(figure, name):
    [trace] = [trace for trace in figure["data"] if trace.get("name") == name]
    return trace


def _assert_close(drawn, expected):
    """Figures are sent in single precision."""
    size = np.abs(expected[np.isfinite(expected)]).max(initial=0)
    np.testing.assert_allclose(drawn, expected, rtol=1e-6, atol=1e-6 * size + 1e-30)


def _steps_at(drawn, time):
    """The page draws some of the steps, from the first to the last."""
    steps = np.rint(np.interp(drawn, time, np.arange(len(time)))).astype(int)
    assert (steps[0], steps[-1]) == (0, len(time) - 1) and len(set(steps)) >= min(len(time), 100)
    _assert_close(drawn, time[steps])
    return steps


def assert_line(figure, name, time, values, angle=False):
    trace = trace_of(figure, name)
    drawn, expected = numbers(trace["y"]), values[_steps_at(numbers(trace["x"]), time)]
    if angle:  # It may be drawn on another turn, and with a gap where it changes turns.
        gaps = np.isnan(drawn)
        assert gaps.mean() < 0.05
        turns = np.rint((drawn - expected) / (2 * np.pi))
        expected = expected + 2 * np.pi * turns
    _assert_close(drawn, expected)


def bands_of(figure):
    """The times, the lower edge and the upper edge of each."""
    for trace in figure["data"]:
        if trace.get("fill") == "toself":
            low, high = np.split(numbers(trace["y"]), 2)
            yield numbers(trace["x"])[: len(low)], low, high[::-1]


def _live(figures, result):
    plant, time = result.scenario.plant, result.time
    for k, state in enumerate(plant.states):
        figure = figures[f"chart-state-{k}"]
        assert_line(figure, "true", time, result.state[0, :, k])
        for label, outcome in result.estimators.items():
            assert_line(figure, label, time, outcome.estimate[0, :, k], state in plant.angles)
        believed = [e.covariance for e in result.estimators.values() if e.covariance is not None]
        for (drawn, low, high), covariance in zip(bands_of(figure), believed, strict=True):
            sigma = np.sqrt(covariance[0, np.abs(time - drawn[:, None]).argmin(axis=1), k, k])
            np.testing.assert_allclose(high - low, 4 * sigma, atol=1e-6 * np.abs(high).max())


def _monte_carlo(figures, result):
    labels, time = result.scenario.labels, result.time
    dots = [numbers(t["x"]) for t in figures["chart-runs"]["data"] if "customdata" in t]
    each_run = np.concatenate([e.run_rmse[:, 0] for e in result.estimators.values()])
    placed = each_run > 0  # Zero has no place on a logarithmic axis.
    _assert_close(np.concatenate(dots)[placed], each_run[placed])
    for label, outcome in result.estimators.items():
        lost = numbers(trace_of(figures["chart-lost"], label)["x"])
        _assert_close(lost, np.array([100 * outcome.lost]))
        figure, errors = figures[f"chart-errors-{labels.index(label)}"], outcome.error[..., 0]
        assert_line(figure, "median", time, np.median(errors, axis=0))
        for (drawn, *edges), level in zip(bands_of(figure), (0.05, 0.25), strict=True):
            expected = np.quantile(errors[:, _steps_at(drawn, time)], [level, 1 - level], axis=0)
            _assert_close(edges, expected)


def _inside(figures, result):
    for label, outcome in result.estimators.items():
        if outcome.gain.any():
            for j in range(outcome.gain.shape[-1]):
                assert_line(
                    figures[f"chart-gain-{j}"], label, result.time, outcome.gain[0, :, 0, j]
                )
        if outcome.covariance is not None:
            sigma = np.sqrt(outcome.covariance[0, :, 0, 0])
            assert_line(figures["chart-deviation"], label, result.time, sigma)


def _control(figures, result):
    scenario = result.scenario
    if not scenario.controller:
        assert not figures
        return
    ideal = observers.run(scenario.replace({"controller.feedback": "state"}), samples=None)
    for k in range(len(scenario.plant.states)):
        figure = figures[f"chart-loop-x-{k}"]
        assert_line(
            figure, f"on {scenario.controller.feedback}", result.time, result.state[0, :, k]
        )
        assert_line(figure, "on the true state", ideal.time, ideal.state[0, :, k])


_COMPARISONS = {"live": _live, "monte-carlo": _monte_carlo, "inside": _inside, "control": _control}


def drawn_rightly(ask, scenario, view):
    """The view's frame, after its figures were compared with `observers.run`."""
    frame = ask(scenario, choices={"view": view})
    assert "alert" not in frame
    _COMPARISONS[view](frame["figures"], observers.run(scenario, samples=None))
    return frame
