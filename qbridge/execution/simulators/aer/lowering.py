"""Lowers a module to Aer's gates. Aer goes by names alone, so a gate is matched by what it is."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from qiskit_aer import AerSimulator

from qbridge.execution.simulators.aer.noise.labels import Labelled
from qbridge.frameworks.qiskit.synthesis import synthesise
from qbridge.ir.gate_table import GPHASE
from qbridge.ir.gates import Controlled, Gate, MatrixGate, StandardGate
from qbridge.ir.module import Module
from qbridge.passes.losses.declarations import SIMULATOR, Keeps
from qbridge.passes.pipeline import lower
from qbridge.passes.target import Control, Target

_UNDER_ANY_CONTROLS = {
    "p": "mcphase",
    **{name: f"mc{name}" for name in ("x", "y", "z", "sx", "rx", "ry", "rz", "swap")},
}


def aer_name(gate: Gate) -> str | None:
    if isinstance(gate, Labelled):
        gate = gate.inner
    if isinstance(gate, StandardGate):
        return gate.name
    if isinstance(gate, Controlled) and isinstance(gate.base, StandardGate) and all(gate.states):
        return _UNDER_ANY_CONTROLS.get(gate.base.name)
    return "unitary" if isinstance(gate, MatrixGate) and gate.num_qubits else None


@cache
def runs_under(method: str) -> Callable[[Gate], bool]:
    names = frozenset(AerSimulator(method=method).configuration().basis_gates)
    return lambda gate: gate is GPHASE or aer_name(gate) in names


def lowered(
    module: Module, native: Callable[[Gate], bool], *, prints: bool = True, keeps: Keeps = SIMULATOR
) -> Module:
    """With no counted loop or variable left. Aer itself would unroll them, without a limit."""
    target = Target(
        name="Aer",
        native=native,
        control=Control.BIT_LOGIC,
        keeps=keeps,
        unbounded_loops=True,
        noise=True,
        symbols=True,
        prints=prints,
    )
    return lower(module, target, synthesise)
