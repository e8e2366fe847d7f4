import io
import shutil
import subprocess
import sys

import numpy as np
import pytest

import observers
from observers.estimators import KINDS
from tests.estimator_cases import scenario_of

HOSTILE = "x */ #error \\ ??/ \"\"\" ''' {0} $name"
DRIVER = """
#include <stdio.h>
#include "filter.c"
int main(void) {
    it_filter f;
    double t, y[2], u;
    it_init(&f, 3, PERIOD);
    while (scanf("%lf,%lf,%lf,%lf", &t, y, y + 1, &u) == 4) {
        it_step(&f, t, y, &u);
        printf("%.17g %.17g %.17g %.17g\\n", f.estimate[0], f.std[0], f.estimate[1], f.std[1]);
    }
}
"""
SCENARIO = scenario_of(
    ["x2", "-4*sin(x1) - 0.3*x2*abs(x2) - x2 + u*cos(t)"], ["x1", "x2 + tanh(x1)"],
    inputs=["u"], plant__angles=["x1"], title=HOSTILE, start={"estimate": [0.4, 0]},
    log={"time": 1, "outputs": [2, 3], "inputs": [4]},
)  # fmt: skip


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize("sensor", ["sensor", "sensor_variance"])
@pytest.mark.parametrize("kind", [name for name, kind in KINDS.items() if kind.exports_to_c])
def test_the_c_matches_the_product_on_a_log(command, filtered, tmp_path, kind, sensor):
    generator = np.random.default_rng(6)
    times = 3 + np.append(0, np.cumsum(generator.choice([0.02, 0.02, 0.02, 0.013, 0.11], 300)))
    rows = np.column_stack([times, np.sin(times), np.cos(times), generator.normal(size=301)])
    rows[generator.integers(301, size=20), generator.integers(1, 3, size=20)] = np.nan
    text = "".join(",".join(map(repr, row)) + "\n" for row in rows.tolist())
    scenario = SCENARIO.replace(
        {"noise": {"process": 0.1, sensor: 0.05}, "estimators": [{"kind": kind, "label": "it"}]}
    )
    (tmp_path / "filter.c").write_text(
        command("export", scenario, "--estimator", "it", "--to", "c", "--period", 0.02).out
    )
    (tmp_path / "main.c").write_text(DRIVER)
    flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-DPERIOD=0.02"]
    subprocess.run(["cc", *flags, "main.c", "-lm"], cwd=tmp_path, check=True)
    printed = subprocess.check_output(tmp_path / "a.out", input=text, text=True)
    expected = filtered(scenario, text).table().to_numpy()[:, 1:]
    assert np.isfinite(expected[:, 0]).all()
    np.testing.assert_allclose(np.loadtxt(io.StringIO(printed)), expected, rtol=0, atol=1e-9)


def test_what_has_no_c_is_refused(command):
    assert "has no C export" in command("export", "pendulum", "--estimator", "sdre").err
    assert "Did you mean 'ekf'" in command("export", "pendulum", "--estimator", "ekff").err
    assert "--period" in command("export", "pendulum", "--estimator", "lkf").err


def test_the_python_script_runs_and_keeps_text_as_text(command, tmp_path):
    scenario = SCENARIO.replace({"estimators": [{"kind": "ekf", "label": HOSTILE}]})
    (tmp_path / "script.py").write_text(command("export", scenario, "--to", "python").out)
    printed = subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True)
    assert f"{observers.run(scenario).estimators[HOSTILE].rmse[0]:.4f}"[:-1] in printed
