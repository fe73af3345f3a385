"""What each target keeps. The manual's table and the test of every kind both read `TARGETS`."""

from __future__ import annotations

from collections.abc import Collection
from collections.abc import Set as AbstractSet
from dataclasses import dataclass, replace

from qbridge.passes.losses.kinds import BOXES, DELAYS, Kind


@dataclass(frozen=True, eq=False)
class Keeps:
    """A kind that is in none of the three sets is a loss, and is reported."""

    title: str
    kept: AbstractSet[Kind] = frozenset()
    ignored: AbstractSet[Kind] = frozenset()
    """What cannot change this target's results, such as timing where there is no noise."""
    refused: AbstractSet[Kind] = frozenset()
    """What is an error."""
    variants: Collection[str] | None = None
    """The names of the measurements and resets that it has, where it has not all."""

    def holds(self, kind: Kind, name: str | None) -> bool:
        if kind is Kind.VARIANT and self.variants is not None and name not in self.variants:
            return False
        return kind in self.kept

    def on_device(self, operations: Collection[str]) -> Keeps:
        """For one device, by the names of its operations."""
        annotations = {Kind.BOX_ANNOTATION, Kind.ANNOTATION_OBJECT} if "box" in operations else ()
        return replace(self, kept={*self.kept, *annotations}, variants=operations)


TARGETS: list[Keeps] = []


def _declare(
    title: str,
    kept: AbstractSet[Kind] = frozenset(),
    *,
    ignored: AbstractSet[Kind] = frozenset(),
    refused: AbstractSet[Kind] = frozenset(),
    variants: Collection[str] | None = None,
) -> Keeps:
    TARGETS.append(Keeps(title, kept, ignored, refused, variants))
    return TARGETS[-1]


EVERYTHING = Keeps("a lowering on the way to a target", frozenset(Kind))

_FIXED_DELAYS = {Kind.DELAY, Kind.SAMPLES, Kind.CYCLES}
_OPENQASM_TEXT = {Kind.PRAGMA, Kind.EXACT_RESULT, Kind.ANNOTATION, Kind.CALIBRATION}
_IN_BOTH_FRAMEWORKS = {
    *(Kind.BARRIER, *_FIXED_DELAYS, *BOXES, Kind.INIT, Kind.ASM, Kind.VARIANT),
    *(Kind.PHYSICAL_QUBITS, Kind.FOREIGN),
}

QPY = _declare("QPY", {*_IN_BOTH_FRAMEWORKS, Kind.STRETCH}, refused={Kind.DURATION_OF})
QISKIT = _declare("Qiskit", {*QPY.kept, Kind.ANNOTATION_OBJECT}, refused=QPY.refused)
CIRQ = _declare("Cirq and its JSON", _IN_BOTH_FRAMEWORKS)

OPENQASM_3 = _declare(
    "OpenQASM 3",
    {
        *(Kind.BARRIER, *DELAYS - {Kind.CYCLES}, *BOXES, *_OPENQASM_TEXT),
        *(Kind.VARIANT, Kind.PHYSICAL_QUBITS),
    },
)
OPENQASM_2 = _declare("OpenQASM 2", {Kind.BARRIER, Kind.SAMPLES})
CQASM_3 = _declare("cQASM 3", {Kind.BARRIER, Kind.CYCLES, Kind.INIT, Kind.ASM})
CQASM_1 = _declare("cQASM 1", {Kind.BARRIER, Kind.CYCLES, Kind.ERROR_MODEL})
LAMBDAQ = _declare("LambdaQ")
TOY = _declare("toy")

_UNSEEN_BY_SIMULATORS = {Kind.BARRIER, Kind.BOX, Kind.VERBATIM, Kind.INIT, Kind.FOREIGN}
SIMULATOR = _declare(
    "a simulator",
    {Kind.PHYSICAL_QUBITS, Kind.ERROR_MODEL},
    ignored={*_UNSEEN_BY_SIMULATORS, *DELAYS, Kind.BOX_LENGTH, Kind.VARIANT},
    refused={Kind.EXACT_RESULT},
)
NOISY_SIMULATOR = _declare(
    "a simulator with noise",
    {*SIMULATOR.kept, Kind.DELAY, Kind.SAMPLES},
    ignored=_UNSEEN_BY_SIMULATORS,
    refused={Kind.EXACT_RESULT},
)
# Only a real time reaches them as a `cirq.wait`. Barriers reach them as moments.
CIRQ_SAMPLER = _declare(
    "a Cirq sampler or noise model",
    {*SIMULATOR.kept, Kind.BARRIER, Kind.DELAY},
    ignored=_UNSEEN_BY_SIMULATORS - {Kind.BARRIER},
    refused={Kind.EXACT_RESULT},
)

# Each shot starts with every qubit initialised, so `init` asks for nothing more.
IBM_DEVICE = _declare(
    "an IBM device",
    {
        *(Kind.BARRIER, *_FIXED_DELAYS, Kind.STRETCH, Kind.BOX, Kind.BOX_LENGTH),
        *(Kind.VARIANT, Kind.PHYSICAL_QUBITS),
    },
    ignored={Kind.INIT},
    refused={Kind.EXACT_RESULT, Kind.ERROR_MODEL, Kind.DURATION_OF},
    variants=(),
)

# A delay in seconds is kept where the device's cycle is known, and a delay in dt counts cycles.
QUANTUM_INSPIRE = _declare(
    "a Quantum Inspire device",
    {Kind.BARRIER, *_FIXED_DELAYS, Kind.BOX, Kind.INIT, Kind.ASM, Kind.PHYSICAL_QUBITS},
    refused={Kind.EXACT_RESULT, Kind.ERROR_MODEL},
)
