"""Prints the tables of docs/performance.md."""

from __future__ import annotations

import argparse
import gc
import platform
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path

import qbridge
from benchmarks import observables, workloads
from benchmarks.races import RACES, Race
from benchmarks.simulation import GRID, GridJob

_GROWTH_SIZES = {"lambdaq": 1_000}
_PEAK = """
import pathlib, sys, qbridge
qbridge.to_qiskit(pathlib.Path(sys.argv[1]))
# Unlike getrusage, this leaves out what the parent held before exec.
print(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
"""


def cpu_seconds(work: Callable[[], object]) -> float:
    """Of every thread, and of child processes. Freeing the result is left out on both sides."""

    def now() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    gc.collect()
    start = now()
    result = work()
    # qbridge makes collections rarer while it builds: charge the one that it put off.
    gc.collect(0)
    spent = now() - start
    del result
    return spent


def shown(seconds: float) -> str:
    return f"{seconds * 1e3:,.1f} ms" if seconds >= 1e-3 else f"{seconds * 1e6:,.1f} µs"


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def race_row(race: Race, rounds: int) -> str:
    for work in race.prepare(max(1, race.size // 100), 0):
        work()  # imports, and compiles the grammar
    times = [list(map(cpu_seconds, race.prepare(race.size, 1 + i))) for i in range(rounds)]
    ours, theirs = (min(column) / race.size for column in zip(*times, strict=True))
    ratio = theirs / ours
    target = f"{race.target:.2g}, {verdict(ratio >= race.target)}" if race.target else "none"
    return (
        f"| {race.work} ({race.size:,}) | {shown(ours)} a {race.unit} | {race.peer} "
        f"| {ratio:.{2 if ratio >= 0.1 else 3}f} | {target} |"
    )


def method_row(job: GridJob, rounds: int) -> str:
    ours, by_method = job.prepared()
    method = ours().method
    spent = min(cpu_seconds(ours) for _ in range(rounds))
    times = {name: cpu_seconds(work) for name, work in by_method.items()}
    best = min(times, key=times.__getitem__)
    least = min([times[best], *[cpu_seconds(by_method[best]) for _ in range(rounds - 1)]])
    noise = "" if job.noise == "none" else f", {job.noise}"
    return f"| {job.title}{noise} ({job.shots:,}) | `{method}` | `{best}` | {spent / least:.2f} |"


def growth_row(language: str, rounds: int) -> str:
    size = _GROWTH_SIZES.get(language, 10_000)
    small, large = (
        min(
            cpu_seconds(partial(qbridge.to_qiskit, workloads.FLAT[language](count, seed)))
            for seed in range(rounds)
        )
        for count in (size, 10 * size)
    )
    cost, growth = shown(large / size / 10), large / small
    return (
        f"| `{language}` | {size:,} to {10 * size:,} | {cost} "
        f"| {growth:.1f} | 12, {verdict(growth <= 12)} |"
    )


def fourier_row(rounds: int) -> str:
    """examples/qft.lq, which recurses on a list, on 63 and on 200 qubits."""
    examples, widths = Path(__file__).parents[1] / "examples", (63, 200)
    text = 'import "qft.lq"\nmain :: [Qbit]\nmain = qft (map new (replicate {} 0))'
    small, large = (
        min(
            cpu_seconds(partial(qbridge.to_qiskit, text.format(width), include_path=examples))
            for _ in range(rounds)
        )
        for width in widths
    )
    few, many = (width * (width + 1) // 2 for width in widths)
    return (
        f"| `lambdaq`, the QFT on {widths[0]} and {widths[1]} qubits | {few:,} to {many:,} "
        f"| {shown(large / many)} | {large / small:.1f} | 12, {verdict(large / small <= 12)} |"
    )


def observable_row(name: str, rounds: int) -> str:
    prepare = observables.CONVERSIONS[name]
    prepare(10, 0)()
    small, large = (
        min(cpu_seconds(prepare(terms, seed)) for seed in range(rounds))
        for terms in (10_000, 100_000)
    )
    growth = large / small
    return f"| {name} | {shown(large / 100_000)} | {growth:.1f} | 12, {verdict(growth <= 12)} |"


def memory_row(language: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "million.txt"
        path.write_text(workloads.FLAT[language](1_000_000, 0))
        megabytes = int(subprocess.check_output([sys.executable, "-c", _PEAK, path])) * 1024 / 1e6
    return f"| `{language}` | {megabytes:.0f} MB | 1,000, {verdict(megabytes < 1000)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="run the rows whose name holds this")
    parser.add_argument("--rounds", type=int, default=3, help="the best of this many counts")
    given = parser.parse_args()
    packages = ("qiskit", "qiskit-aer", "cirq-core", "libqasm", "qiskit-qasm3-import")
    versions = ", ".join(f"{name} {version(name)}" for name in packages)
    print(f"Python {platform.python_version()} on {platform.machine()}; {versions}.\n")

    print("| Work (size) | qbridge | Peer | Peer's time ÷ ours | Target |")
    print("|---" * 5 + "|")
    for race in RACES:
        if given.only in race.work:
            print(race_row(race, given.rounds), flush=True)
    jobs = [job for job in GRID if given.only in "methods" or given.only in job.title]
    if jobs:
        print("\n| Job, noise (shots) | Our choice | Best by hand | Our time ÷ its |")
        print("|---" * 4 + "|")
    for job in jobs:
        print(method_row(job, given.rounds), flush=True)
    if given.only in "growth":
        print(
            "\n| Language | Gates | Cost a gate | Growth in time | Target |\n|---|---|---|---|---|"
        )
        for language in workloads.FLAT:
            print(growth_row(language, given.rounds), flush=True)
        print(fourier_row(given.rounds), flush=True)
    if given.only in "observables":
        print("\n| 10,000 to 100,000 terms | Cost a term | Growth in time | Target |")
        print("|---" * 4 + "|")
        for name in observables.CONVERSIONS:
            print(observable_row(name, given.rounds), flush=True)
    if given.only in "memory" and sys.platform == "linux":
        print("\n| A million gates | Peak memory of the process | Target |\n|---|---|---|")
        for language in ("cqasm", "qasm2", "qasm3"):
            print(memory_row(language), flush=True)


if __name__ == "__main__":
    main()
