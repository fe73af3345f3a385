"""Times reading on a folder of real OpenQASM 2 files, and inside definitions and blocks."""

from __future__ import annotations

import argparse
import random
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from qiskit import qasm2

import qbridge
from qbridge.languages.openqasm.v2.syntax import GRAMMAR
from qbridge.parsing.cache.statement_layouts import layout_of

_FEWEST_STATEMENTS = 100
_WIDTH = 24
_LOADS = partial(qasm2.loads, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)


def _seconds(read: Callable[[str], object], text: str) -> float:
    start = time.process_time()
    result = read(text)
    spent = time.process_time() - start
    del result
    return spent


def _forget_other_files() -> None:
    GRAMMAR.matches.clear()
    layout_of.cache_clear()


def _readable_files(folder: Path) -> dict[str, str]:
    texts = {}
    for path in sorted(folder.rglob("*.qasm")):
        text = path.read_text(encoding="utf-8")
        try:
            _LOADS(text)
        except qasm2.QASM2ParseError:
            continue
        qbridge.from_qasm2(text)
        texts[str(path.relative_to(folder))] = text
    return texts


def file_rows(folder: Path, rounds: int) -> Iterator[str]:
    """A process keeps the grammar's matches of short statements, so what came before matters."""
    texts = _readable_files(folder)
    best: dict[tuple[str, str], float] = {}

    def note(case: str, name: str, read: Callable[[str], object]) -> None:
        spent = _seconds(read, texts[name])
        best[case, name] = min(spent, best.get((case, name), spent))

    timed = [name for name, text in texts.items() if text.count(";") >= _FEWEST_STATEMENTS]
    if not timed:
        raise SystemExit(f"{folder} has no OpenQASM 2 file of {_FEWEST_STATEMENTS} statements")
    for _ in range(rounds):
        _forget_other_files()
        for name in texts:
            note("once each, in turn", name, qbridge.from_qasm2)
            note("peer", name, _LOADS)
        for name in timed:
            _forget_other_files()
            note("with nothing read before", name, qbridge.from_qasm2)
            note("a second time", name, qbridge.from_qasm2)
            note("peer", name, _LOADS)
    yield f"| {len(timed)} files, read | Our time ÷ `qasm2.loads` | Worst |\n|---|---|---|"
    for case in ("once each, in turn", "a second time", "with nothing read before"):
        ratios = {name: best[case, name] / best["peer", name] for name in timed}
        worst = max(ratios, key=ratios.__getitem__)
        mean = geometric_mean(ratios.values())
        yield f"| {case} | {mean:.2f} | {ratios[worst]:.1f}, `{Path(worst).stem}` |"


def _statements(operand: str, count: int) -> str:
    chance, lines = random.Random(0), []
    for _ in range(count):
        name, width = chance.choice(
            [("h", 1), ("rz({})", 1), ("cx", 2), ("cp(pi/8)", 2), ("ccx", 3)]
        )
        qubits = ",".join(operand.format(each) for each in chance.sample(range(_WIDTH), width))
        lines.append(f"{name.format(chance.random())} {qubits};\n")
    return "".join(lines)


def block_rows(rounds: int, count: int = 20_000) -> Iterator[str]:
    flat, formal = _statements("q[{}]", count), ",".join(f"a{i}" for i in range(_WIDTH))
    actual = ",".join(f"q[{i}]" for i in range(_WIDTH))
    definition = f"gate whole {formal} {{\n{_statements('a{}', count)}}}\nwhole {actual};"
    version_2 = f'OPENQASM 2.0; include "qelib1.inc"; qreg q[{_WIDTH}];\n'
    version_3 = f'OPENQASM 3; include "stdgates.inc"; qubit[{_WIDTH}] q; bit c = measure q[0];\n'
    yield f"| {count:,} statements inside | Cost a statement | ÷ outside |\n|---|---|---|"
    for what, read, head, inside in (
        ("an OpenQASM 2 `gate`", qbridge.from_qasm2, version_2, definition),
        ("an OpenQASM 3 `gate`", qbridge.from_qasm3, version_3, definition),
        ("an OpenQASM 3 `if`", qbridge.from_qasm3, version_3, f"if (c) {{\n{flat}}}"),
        ("an OpenQASM 3 `for`", qbridge.from_qasm3, version_3, f"for int i in [1:9] {{\n{flat}}}"),
    ):
        times = [
            (_seconds(read, head + inside), _seconds(read, head + flat)) for _ in range(rounds)
        ]
        ours, outside = map(min, zip(*times, strict=True))
        yield f"| {what} | {ours / count * 1e6:.1f} µs | {ours / outside:.2f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="a folder of .qasm files")
    parser.add_argument("--rounds", type=int, default=5, help="the best of this many counts")
    given = parser.parse_args()
    if given.folder:
        print(*file_rows(given.folder, given.rounds), "", sep="\n", flush=True)
    print(*block_rows(given.rounds), sep="\n")


if __name__ == "__main__":
    main()
