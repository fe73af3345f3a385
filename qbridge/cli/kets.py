"""States as `qbridge state` shows them: kets under the program's own register names."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qbridge.errors import counted, printable
from qbridge.execution.exact.tracing import PureBranch, Snapshot
from qbridge.execution.shots.histogram import percentage, register_caption
from qbridge.execution.shots.readout import readout_of
from qbridge.ir.module import Module
from qbridge.ir.names import unused_name

_MOST_KETS = 64
_DIGITS = 6
_ROUNDING = 1e-12


class Kets:
    """Spells out the snapshots of one module."""

    def __init__(self, module: Module) -> None:
        self._module = module
        self._qubits = _disjoint_registers(module)
        self._bits = readout_of(module).registers

    @property
    def caption(self) -> str:
        widths = {name: len(qubits) for name, qubits in self._qubits.items()}
        return (
            register_caption(widths).replace("no bits", "no qubits").replace("(bit 0", "(index 0")
        )

    def heading(self, snapshot: Snapshot) -> str:
        """The line that the snapshot follows."""
        sources = self._module.sources
        if (place := sources.place(snapshot.at)) is None:
            return sources.part_at(snapshot.at) or "the start"
        included = place.file != sources.sources[0].name
        where = f"{place.file}:{place.line}" if included else f"line {place.line}"
        return printable(f"{where}: {place.excerpt.strip().expandtabs(1)}")

    def lines(self, snapshot: Snapshot) -> Iterator[str]:
        for branch in snapshot.branches:
            bits = self._known_registers(snapshot, branch)
            if is_split := bool(bits or snapshot.branches[1:]):
                values = ", ".join(f"{name} = {value}" for name, value in bits.items())
                share = f"with probability {branch.probability:.6g}"
                yield printable(f"  {share}{', ' * bool(values)}{values}:")
            yield from ("  " * (1 + is_split) + line for line in self._amplitudes(branch))

    def as_json(self, snapshot: Snapshot) -> dict[str, Any]:
        place = self._module.sources.place(snapshot.at)
        branches = [
            {
                "probability": branch.probability,
                "bits": self._known_registers(snapshot, branch),
                "amplitudes": {
                    self._ket(i): [branch.amplitudes[i].real, branch.amplitudes[i].imag]
                    for i in _possible(branch).tolist()
                },
            }
            for branch in snapshot.branches
        ]
        widths = {name: len(qubits) for name, qubits in self._qubits.items()}
        return {"line": place and place.line, "registers": widths, "branches": branches}

    def _known_registers(self, snapshot: Snapshot, branch: PureBranch) -> dict[str, str]:
        known = snapshot.measured_bits
        return {
            name: _digits(branch.bits, bits)
            for name, bits in self._bits.items()
            if not known.isdisjoint(bits)
        }

    def _amplitudes(self, branch: PureBranch) -> Iterator[str]:
        possible = _possible(branch)
        chances = np.abs(branch.amplitudes[possible]) ** 2
        order = np.argsort(-chances.round(12), kind="stable")
        rows = sorted((self._ket(possible[i]), i) for i in order[:_MOST_KETS])
        numbers = [_spelled(branch.amplitudes[possible[i]]) for _, i in rows]
        width = max(map(len, numbers))
        for (ket, i), number in zip(rows, numbers, strict=True):
            yield f"{number:>{width}} |{ket}>  {percentage(round(chances[i], 12) or chances[i]):>6}"
        if len(rest := order[_MOST_KETS:]):
            others = counted(len(rest), "other ket")
            yield f"(not shown: {others}, {percentage(chances[rest].sum())}; --json has them all)"

    def _ket(self, index: int) -> str:
        return " ".join(_digits(index, qubits) for qubits in reversed(self._qubits.values()))


def _disjoint_registers(module: Module) -> dict[str, Sequence[int]]:
    """Each qubit once: an alias is left out, and qubits that no register holds come last."""
    declared = module.drawn_registers[0] if module.drawn_registers else module.qubit_registers
    registers: dict[str, Sequence[int]] = {}
    held: set[int] = set()
    for each in declared:
        if each.indices and held.isdisjoint(each.indices):
            registers[unused_name(each.name, registers)] = each.indices
            held.update(each.indices)
    if loose := [qubit for qubit in range(module.num_qubits) if qubit not in held]:
        registers[unused_name("qubits", registers)] = loose
    return registers


def _possible(branch: PureBranch) -> Any:
    return np.flatnonzero(np.abs(branch.amplitudes) > _ROUNDING)


def _digits(word: int, places: Sequence[int]) -> str:
    return "".join([str(word >> place & 1) for place in reversed(places)])


def _spelled(amplitude: complex) -> str:
    real, imaginary = (
        f"{part:+.{_DIGITS}g}" if abs(part) > _ROUNDING else ""
        for part in (amplitude.real, amplitude.imag)
    )
    return (real + (imaginary and f"{imaginary}i")).removeprefix("+") or "0"
