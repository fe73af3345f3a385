"""A Quantum Inspire device as something to compile for, and the four that need no account."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache
from itertools import permutations
from typing import Any, NamedTuple

from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import Target

from qbridge.errors import BackendError, did_you_mean, listed, quoted
from qbridge.execution.devices.compiling.targets import Conventions, TargetDevice
from qbridge.execution.interface import Listing
from qbridge.languages.cqasm.v3.gate_names import STANDARD
from qbridge.languages.cqasm.v3.writer import PORTABLE_NAMES
from qbridge.passes.losses.declarations import QUANTUM_INSPIRE
from qbridge.passes.losses.kinds import Kind

_CYCLE_SECONDS = {"starmon7": 20e-9}


class Description(NamedTuple):
    qubits: int
    instructions: Collection[str]
    """By their names in cQASM, in any case. None at all stands for every one."""
    couplings: Collection[Sequence[int]]
    """In either direction. None at all stands for every pair."""


def _described(qubits: int, further_gates: str, pairs: str) -> Description:
    everywhere = "I X90 mX90 Y90 mY90 Rz CZ measure wait init barrier"
    couplings = [tuple(map(int, pair.split("-"))) for pair in pairs.split()]
    return Description(qubits, f"{everywhere} {further_gates}".split(), couplings)


_TUNA = "X Y Z S Sdag T Tdag Rx Ry CNOT"
# From OpenSquirrel's list of backends. It lacks Tuna-9, whose gates are taken to be Tuna-5's. It
# also gives Starmon-7 CR and CRk, which Quantum Inspire's knowledge base forbids.
FAKES = {
    "fake_spin2": _described(2, "", "0-1"),
    "fake_starmon7": _described(7, f"{_TUNA} H SWAP", "0-2 0-3 1-3 1-4 2-5 3-5 3-6 4-6"),
    "fake_tuna5": _described(5, _TUNA, "0-2 1-2 2-3 2-4"),
    "fake_tuna9": _described(9, _TUNA, "0-1 0-2 1-3 1-4 2-4 2-5 3-6 4-6 4-7 5-7 6-8 7-8"),
}


class InspireTarget(TargetDevice):
    def __init__(self, name: str, description: Description) -> None:
        has = {each.lower() for each in description.instructions}
        has = has or {*map(str.lower, PORTABLE_NAMES), "reset", "wait", "init"}
        cycle = _CYCLE_SECONDS.get(re.sub(r"^fake|[\W_]", "", name.lower()))
        lacking = set() if cycle else {Kind.DELAY}
        lacking |= set() if "wait" in has else {Kind.DELAY, Kind.SAMPLES, Kind.CYCLES}
        lacking |= set() if "init" in has else {Kind.INIT}
        keeps = replace(QUANTUM_INSPIRE, kept=QUANTUM_INSPIRE.kept - lacking)
        conventions = Conventions(keeps, one_register=True, speaks_cqasm=True)
        super().__init__(_target(description, has, cycle), name, conventions)


def _target(description: Description, has: Collection[str], cycle: float | None) -> Any:
    """`has` is in lower case."""
    qubits = range(description.qubits)
    pairs = {pair for each in description.couplings for pair in permutations(each, 2)}
    places: dict[int, Sequence[Any]] = {
        1: list(permutations(qubits, 1)),
        2: sorted(pairs or permutations(qubits, 2)),
    }
    known = get_standard_gate_name_mapping()
    names = [STANDARD[name].name for name in PORTABLE_NAMES if name.lower() in has]
    names += ["measure", *["reset"] * ("reset" in has), *["delay"] * ("wait" in has)]
    target = Target(num_qubits=description.qubits, dt=cycle)
    for name in names:
        # Qiskit has no Y90 or mY90. Under our own names for them, the transpiler leaves them be.
        operation = known.get(name) or Gate(name, 1, [])
        if own := places[operation.num_qubits]:
            target.add_instruction(operation, dict.fromkeys(own))
    return target


def claims_fake(backend: Any) -> bool:
    if isinstance(backend, str):
        return bool(re.match(r"fake.?(tuna|starmon|spin)", backend, re.IGNORECASE))
    return type(backend) is InspireTarget


@cache
def fake_named(name: str) -> InspireTarget:
    if name not in FAKES:
        raise BackendError(
            f"there is no backend called {quoted(name)}",
            hint=did_you_mean(name, FAKES) or f"choose {listed(list(FAKES))}",
        )
    return InspireTarget(name, FAKES[name])


def fake_listings() -> list[Listing]:
    status = "ready: gates and couplings, no noise"
    return [Listing(name, each.qubits, "fake", status) for name, each in FAKES.items()]
