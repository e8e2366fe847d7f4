"""Thirty students drag sliders against two workers on loopback: python -m benchmarks.classroom

Each student drags for about two seconds, lets go, and looks for about eight. The requests are
the browser's: sketches one at a time, and then the whole view and the checks.
"""

import json
import random
import statistics
import threading
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import psutil

import observers
from benchmarks.measuring import judge, machine, peak_megabytes, report
from tests.serving import frames_from, running_server, stream_from

STUDENTS, SECONDS = 30, 60
PRESETS = ("pendulum", "mass-spring", "cubic-oscillator", "van-der-pol", "damped-pendulum")
IN_SIGHT = ["chart-state-0", "chart-state-1", "chart-phase"]


@dataclass
class Tally:
    sketches: list[float] = field(default_factory=list)
    wholes: list[float] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def student(url: str, number: int, until: float, tally: Tally) -> None:
    chance = random.Random(number)
    own = {"title": f"Student {number}", "simulation.seed": number}
    scenario = observers.load(PRESETS[number % len(PRESETS)]).replace(own).to_dict()

    def ask(times: list[float], **wish: object) -> tuple[dict, float]:
        scale, started = chance.uniform(0.5, 2), time.perf_counter()
        edit = {"op": "set", "value": {"world.noise_scale": scale}}
        frame = frames_from(url, scenario=scenario, edits=[edit], has_plots=True, **wish)
        times.append(time.perf_counter() - started)
        if "figures" not in frame or frame.get("alert"):
            raise ValueError(f"no plots: {frame.get('alert') or frame.get('busy')}")
        return frame, scale

    digest = ""
    time.sleep(chance.uniform(0, 10))
    while time.monotonic() < until:
        try:
            release = time.monotonic() + chance.uniform(1, 3)
            while time.monotonic() < release:
                ask(tally.sketches, in_sight=IN_SIGHT)
                time.sleep(0.03)  # The browser paints.
            frame, scale = ask(tally.wholes, controls=digest)
            answered, digest = (
                frame["settings"]["scenario"],
                frame["settings"]["controls"]["digest"],
            )
            if (answered["title"], answered["world"]["noise_scale"]) != (own["title"], scale):
                raise ValueError("another student's answer")
            body = json.dumps({"scenario": answered}).encode()
            urllib.request.urlopen(url + "_lab/checks", body).read()
        except (OSError, ValueError) as error:
            tally.faults.append(str(error))
        time.sleep(min(chance.uniform(4, 12), max(until - time.monotonic(), 0)))


def lesson(url: str) -> Tally:
    tally, until = Tally(), time.monotonic() + SECONDS
    with ThreadPoolExecutor(STUDENTS) as pool:
        list(pool.map(lambda number: student(url, number, until, tally), range(STUDENTS)))
    return tally


def largest_maps(url: str, done: threading.Event) -> None:
    """1,600 points of as many runs as the budget allows, again and again."""
    for seed in range(100):
        scenario = observers.load("pendulum").replace(
            {"simulation.runs": 192, "simulation.seed": seed}
        )
        choices = {"view": "map", "side": "2", "runs": "2"}
        for line in stream_from(url, scenario=scenario.to_dict(), choices=choices):
            assert b"Not run" not in line
            if done.is_set():
                return


def summarise(name: str, tally: Tally) -> float:
    for kind, times in (("sketches", tally.sketches), ("whole answers", tally.wholes)):
        report(f"{name}: median of {len(times):,} {kind}", 1000 * statistics.median(times), "ms")
        report(f"{name}: their 95th percentile", 1000 * statistics.quantiles(times, n=20)[-1], "ms")
    judge(f"{name}: errors and wrong answers {set(tally.faults) or ''}", len(tally.faults), most=0)
    return statistics.median(tally.sketches + tally.wholes)


def main() -> None:
    print(f"{machine()}\n")
    with running_server("serve", "--port", "0", "--workers", "2") as server:
        time.sleep(5)  # The health check is answered by whichever worker is ready first.
        children = psutil.Process(server.process.pid).children()
        workers = [child for child in children if "spawn_main" in " ".join(child.cmdline())]

        def memory() -> float:
            return max(worker.memory_info().rss for worker in workers) / 1e6

        calm, first = summarise("class", lesson(server.url)), memory()
        done = threading.Event()
        with ThreadPoolExecutor(1) as pool:
            mapping = pool.submit(largest_maps, server.url, done)
            loaded = summarise("beside a map", lesson(server.url))
            done.set()
            mapping.result()
        judge("median beside the map, times that without", loaded / calm, most=3)
        report("largest worker after one minute", first, "MB")
        report("largest worker after two", memory(), "MB")
        judge(
            "peak memory of a worker in MB", max(peak_megabytes(w.pid) for w in workers), most=450
        )


if __name__ == "__main__":
    main()
