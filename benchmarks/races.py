"""Each race: what qbridge does, what its peer does with the same input, and the target."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import cirq
import cqasm.v3x
import numpy as np
import qiskit.qasm2
import qiskit.qasm3
import sympy
from cirq.contrib.qasm_import import circuit_from_qasm
from qiskit import QuantumCircuit

import qbridge
from benchmarks import observables, simulation, workloads
from benchmarks.simulation import Work, dense_on_aer, ladder, layered, volume


class Race(NamedTuple):
    work: str
    peer: str
    prepare: Callable[[int, int], tuple[Work, Work]]
    """From a size and a seed: our work and the peer's."""
    size: int
    unit: str
    target: float | None
    """The peer's time over ours, at least. None for a race that shows where qbridge loses."""


def _flat_reader(language: str, size: int, seed: int) -> tuple[Work, Work]:
    read = getattr(qbridge, f"from_{language}")
    ours, theirs = workloads.FLAT[language](size, seed), workloads.flat_qasm2(size, seed)
    return partial(read, ours), partial(qiskit.qasm2.loads, theirs)


def _unlike_statements(size: int, seed: int) -> tuple[Work, Work]:
    text = workloads.unlike_qasm2(size, seed)
    return partial(qbridge.from_qasm2, text), partial(qiskit.qasm2.loads, text)


def _rich_cqasm(size: int, seed: int) -> tuple[Work, Work]:
    text = workloads.rich_cqasm(size, seed)

    def libqasm() -> object:
        program = cqasm.v3x.Analyzer().analyze_string(text)
        assert not isinstance(program, list), program
        return program

    return partial(qbridge.from_cqasm, text), libqasm


def _rich_qasm3(size: int, seed: int) -> tuple[Work, Work]:
    text = workloads.rich_qasm3(size, seed)
    return partial(qbridge.from_qasm3, text), partial(qiskit.qasm3.loads, text)


def _flat_circuit(size: int, seed: int) -> Any:
    return qiskit.qasm2.loads(workloads.flat_qasm2(size, seed))


def _to_cirq(size: int, seed: int) -> tuple[Work, Work]:
    circuit = _flat_circuit(size, seed)
    return partial(qbridge.to_cirq, circuit), lambda: circuit_from_qasm(qiskit.qasm2.dumps(circuit))


def _to_qiskit(size: int, seed: int) -> tuple[Work, Work]:
    fixed = {"h": cirq.H, "x": cirq.X, "cx": cirq.CNOT, "cz": cirq.CZ}
    line = cirq.LineQubit.range(workloads.QUBITS)
    circuit = cirq.Circuit(
        (fixed[name] if angle is None else getattr(cirq, name)(angle))(*[line[q] for q in qubits])
        for name, angle, qubits in workloads.flat_gates(size, seed)
    )
    return partial(qbridge.to_qiskit, circuit), lambda: QuantumCircuit.from_qasm_str(
        cirq.qasm(circuit)
    )


def _to_cqasm(size: int, seed: int) -> tuple[Work, Work]:
    circuit = _flat_circuit(size, seed)
    return partial(qbridge.to_cqasm, circuit), partial(qiskit.qasm2.dumps, circuit)


def _teleportation(shots: int, seed: int) -> tuple[Work, Work]:
    message, alice, bob = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(
        [cirq.ry(0.3 + seed)(message), cirq.H(alice), cirq.CNOT(alice, bob)],
        [cirq.CNOT(message, alice), cirq.H(message)],
        [cirq.measure(message, key="z"), cirq.measure(alice, key="x")],
        [cirq.X(bob).with_classical_controls("x"), cirq.Z(bob).with_classical_controls("z")],
        cirq.measure(bob, key="out"),
    )
    ours, theirs = qbridge.CirqSampler(seed=seed), cirq.Simulator(seed=seed)
    return partial(ours.run, circuit, repetitions=shots), partial(
        theirs.run, circuit, repetitions=shots
    )


def _ghz(shots: int, seed: int) -> tuple[Work, Work]:
    line = cirq.LineQubit.range(500)
    circuit = cirq.Circuit(
        cirq.H(line[0]), map(cirq.CNOT, line, line[1:]), cirq.measure(line, key="m")
    )
    ours, theirs = qbridge.CirqSampler(seed=seed), cirq.CliffordSimulator(seed=seed)
    return partial(ours.run, circuit, repetitions=shots), partial(
        theirs.run, circuit, repetitions=shots
    )


def _sweep(points: int, seed: int) -> tuple[Work, Work]:
    chance, line, t = np.random.default_rng(seed), cirq.LineQubit.range(12), sympy.Symbol("t")
    circuit = cirq.Circuit()
    for layer in range(5):
        circuit.append(
            (cirq.rx if layer % 2 else cirq.ry)(chance.uniform(-2, 2) * t)(q) for q in line
        )
        circuit.append(map(cirq.CZ, line[layer % 2 :: 2], line[layer % 2 + 1 :: 2]))
    circuit.append(cirq.measure(line, key="m"))
    sweep = cirq.Linspace("t", 0, 3, points)
    ours, theirs = qbridge.CirqSampler(seed=seed), cirq.Simulator(seed=seed)
    return partial(ours.run_sweep, circuit, sweep, 1000), partial(
        theirs.run_sweep, circuit, sweep, 1000
    )


def _check(size: int, seed: int) -> tuple[Work, Work]:
    example = Path(__file__).parents[1] / "examples" / "bell.cq"
    start = partial(subprocess.run, check=True, capture_output=True)
    return (
        partial(start, [sys.executable, "-m", "qbridge", "check", str(example)]),
        partial(start, [sys.executable, "-c", "import qiskit"]),
    )


_LOADS = "`qiskit.qasm2.loads`"
# fmt: off
RACES = [
    Race("`from_cqasm`, flat", _LOADS, partial(_flat_reader, "cqasm"), 100_000, "gate", 0.5),
    Race("`from_qasm2`, flat", _LOADS, partial(_flat_reader, "qasm2"), 100_000, "gate", 0.5),
    Race("`from_qasm3`, flat", _LOADS, partial(_flat_reader, "qasm3"), 100_000, "gate", 0.5),
    Race("`from_cqasm`, rich", "libqasm's `analyze_string`", _rich_cqasm, 10_000, "statement", 15),
    Race("`from_qasm3`, rich", "`qiskit.qasm3.loads`", _rich_qasm3, 2_000, "statement", 50),
    Race("`to_cirq` from Qiskit", "`qasm2.dumps`, `circuit_from_qasm`", _to_cirq,
         100_000, "gate", 6),
    Race("`to_qiskit` from Cirq", "`cirq.qasm`, `from_qasm_str`", _to_qiskit, 100_000, "gate", 5),
    Race("`to_cqasm` from Qiskit", "`qiskit.qasm2.dumps`", _to_cqasm, 100_000, "gate", 1),
    Race("`run`, Bell pair on `fake_manila`", "Aer's best method by hand",
         partial(simulation.noisy_bell, "FakeManilaV2"), 100_000, "shot", 1 / 1.5),
    Race("`run`, GHZ on 156-qubit `fake_fez`", "the same on `fake_manila`", simulation.wide_fake,
         100_000, "shot", None),
    Race("`run`, dense, 22 qubits, brickwork", "Aer by hand", partial(dense_on_aer, layered, 22),
         16, "layer", 1 / 0.85),
    Race("`run`, dense, 22 qubits, quantum volume", "Aer by hand",
         partial(dense_on_aer, volume, 22), 8, "layer", 1 / 0.85),
    Race("`run`, dense, 22 qubits, `cx` chains", "Aer by hand", partial(dense_on_aer, ladder, 22),
         8, "layer", 1 / 0.85),
    Race('`"fastest"`, 22 qubits, brickwork', "qsim by hand", partial(simulation.dense_on_qsim, 22),
         16, "layer", 1 / 1.3),
    Race('`"fastest"`, noisy surface code', "Stim by hand", simulation.surface_code,
         500_000, "shot", 1 / 2),
    Race("`CirqSampler`, teleportation", "`cirq.Simulator`", _teleportation, 10_000, "shot", 10),
    Race("`CirqSampler`, 500-qubit GHZ", "`cirq.CliffordSimulator`", _ghz, 20, "shot", 20),
    Race("`CirqSampler`, 12-qubit sweep", "`cirq.Simulator`", _sweep, 200, "point", 3),
    Race("`estimate`, 14 qubits, 500 terms", "Aer's `EstimatorV2`", observables.sweep_beside_aer,
         200, "point", 1 / 1.2),
    Race("`estimate`, the same from Cirq", "`simulate_expectation_values_sweep`",
         observables.sweep_beside_cirq, 200, "point", 1),
    Race("`qbridge check`, whole process", '`python -c "import qiskit"`', _check, 1, "file", 2),
    Race("`from_qasm2`, a small file", _LOADS, partial(_flat_reader, "qasm2"), 100, "gate", None),
    Race("`from_qasm2`, no shape twice", _LOADS, _unlike_statements, 2_000, "gate", None),
    Race("`run`, 3 qubits", "Aer by hand", partial(dense_on_aer, layered, 3), 4, "layer", None),
]
# fmt: on
