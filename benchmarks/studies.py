"""Long logs, maps and many runs: python -m benchmarks.studies"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import observers
from benchmarks import pendulum
from benchmarks.measuring import judge, machine, median_seconds, report
from tests.serving import ROOT, running_server, stream_from

_MEASURED = """
import os, sys, time, observers
from benchmarks.measuring import peak_megabytes
observers.run("mass-spring")
started = time.perf_counter()
{}
print(time.perf_counter() - started, peak_megabytes(os.getpid()))
"""


def in_a_new_process(statement: str) -> tuple[float, float]:
    """Seconds without start-up, and peak megabytes."""
    code = _MEASURED.format(statement)
    seconds, megabytes = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).split()
    return float(seconds), float(megabytes)


def logs(folder: Path) -> None:
    scenario = pendulum.scenario().replace({"log": {"time": "time", "outputs": ["y"]}})
    (readings,) = pendulum.readings(1)
    files = [folder / "short.csv", folder / "long.csv"]
    for file, rows in zip(files, (100_000, 1_000_000), strict=True):
        table = np.column_stack([pendulum.STEP * np.arange(rows), np.resize(readings, rows)])
        np.savetxt(file, table, "%.9g", ",", header="time,y", comments="")
    jobs = {
        "ours": lambda: observers.filter_log(scenario, files[0]),
        "theirs": pendulum.filterpy_job(),
    }
    seconds = median_seconds(jobs)
    report("100,000 rows, with reading the file", 1000 * seconds["ours"], "ms")
    per_row = seconds["theirs"] / pendulum.STEPS
    judge("times FilterPy, per row", per_row * 100_000 / seconds["ours"], least=20)
    calls = [f"observers.filter_log({observers.link(scenario)!r}, {str(f)!r})" for f in files]
    longer = median_seconds({"": lambda: observers.filter_log(scenario, files[1])}, 3)[""]
    (_, little), (_, much) = map(in_a_new_process, calls)
    report("a million rows: times the time", longer / seconds["ours"])
    judge("a million rows: times the peak memory", much / little, most=10)


def maps() -> None:
    base = observers.load("pendulum")
    seeds, first_pictures = iter(range(1, 100)), []

    def ask() -> None:
        scenario = base.replace({"simulation.runs": 64, "simulation.seed": next(seeds)})
        started = time.perf_counter()
        frames = stream_from(server.url, scenario=scenario.to_dict(), choices={"view": "map"})
        drawn = [time.perf_counter() for line in frames if "figures" in json.loads(line)]
        first_pictures.append(drawn[0] - started)

    plain = base.replace({"simulation.runs": 400 * 64})
    with running_server() as server:
        seconds = median_seconds({"map": ask, "plain": lambda: observers.run(plain)}, 3)
    report("20×20 map of 64 runs, from the server", seconds["map"], "s")
    judge("times one Monte Carlo of 25,600 runs", seconds["map"] / seconds["plain"], most=1.3)
    judge("seconds to its first picture", max(first_pictures), most=1)


def many_runs() -> None:
    call = "observers.run(observers.load('pendulum').replace({{'simulation.runs': {}}}))"
    (quick, _), (slow, megabytes) = (in_a_new_process(call.format(n)) for n in (5000, 50_000))
    report("50,000 runs against 5,000: times the time", slow / quick)
    judge("50,000 runs: peak memory in MB", megabytes, most=600)


def main() -> None:
    print(f"{machine()}\n")
    with tempfile.TemporaryDirectory() as folder:
        logs(Path(folder))
    maps()
    many_runs()


if __name__ == "__main__":
    main()
