"""Lowers a module to what hardware runs: flat branches of gates that the transpiler knows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from qbridge.errors import UnsupportedError
from qbridge.execution.devices.compiling.entanglers import Merged, Resynthesis
from qbridge.execution.devices.compiling.prints import with_prints_stored
from qbridge.execution.devices.compiling.targets import Conventions
from qbridge.execution.settings import Settings
from qbridge.execution.shots.readout import Readout, readout_of
from qbridge.execution.sweep import split_off_readout
from qbridge.frameworks.qiskit.standard_gates import TWINS
from qbridge.frameworks.qiskit.synthesis import synthesise
from qbridge.ir.gates import (
    Controlled,
    DefinedGate,
    Gate,
    Inverse,
    MatrixGate,
    OpaqueGate,
    Power,
    StandardGate,
)
from qbridge.ir.instructions import Apply, Assign, Block, If, Measure, While
from qbridge.ir.module import Module
from qbridge.ir.operations import split_controls
from qbridge.ir.walk import qubits_in, walk
from qbridge.passes.analysis.survey import survey
from qbridge.passes.control.loop_bounds import bound_loops, count_finite_loops
from qbridge.passes.gates.lowering import lower_gates
from qbridge.passes.pipeline import lower
from qbridge.passes.target import Control, Target

_ANY_DEVICE = ("if_else", "reset", "cz")
_DIAGONAL = ("z", "s", "sdg", "t", "tdg", "p", "u1", "rz")


class Lowered(NamedTuple):
    module: Module
    readout: Readout
    merged: Sequence[Merged]


def lowered_for(
    module: Module,
    settings: Settings,
    device: Any = None,
    conventions: Conventions | None = None,
    *,
    keep_gates: bool = True,
    standalone: bool = False,
) -> Lowered:
    """What the device does not return is left to the readout, unless the module is `standalone`.

    `keep_gates` is for a circuit that will not be optimised. No device stands for any of IBM's.
    """
    name = device.name if device else "an IBM device"
    operations = frozenset(device.operation_names if device else _ANY_DEVICE)
    conventions = conventions or Conventions()
    branches = conventions.branches and "if_else" in operations
    if module.depolarizing:
        raise UnsupportedError(
            f"{name} cannot apply the program's error model",
            hint="remove it, or run on Aer",
            at=module.error_model_at,
        )
    if settings.max_iterations is None:
        module = count_finite_loops(module)
        _refuse_unbounded_loops(module, name)

    def native(gate: Gate) -> bool:
        if isinstance(gate, OpaqueGate):
            return gate.name in operations
        if isinstance(gate, StandardGate):
            # The transpiler passes a gate that Qiskit lacks by its name, and cannot merge it.
            return gate in TWINS or (keep_gates and gate.name in operations)
        if isinstance(gate, Controlled):
            return isinstance(gate.base, StandardGate) and gate.num_qubits > 2
        return isinstance(gate, MatrixGate)

    target = Target(
        name=name,
        native=native,
        control=Control.GUARDS if branches else Control.NONE,
        keeps=conventions.keeps.on_device(operations),
        resets="reset" in operations,
        reset_in_branch=False,
        final_assignments=not standalone,
        symbols=True,
    )
    prints: Block = ()
    if standalone:
        readout = readout_of(module)
        if settings.max_iterations is not None:
            module, _ = bound_loops(module, settings.max_iterations)
    else:
        module, readout = split_off_readout(module, settings.max_iterations)
        module, prints = with_prints_stored(module, name)
    defers = not branches and survey(module.body).has(If, While)
    module, merged = _lowered(module, target, operations, keep_gates)
    body: Block = tuple([each for each in module.body if not isinstance(each, Assign)])
    if defers:
        body = _with_measurements_last(body)
    assignments = [each for each in module.body if isinstance(each, Assign)]
    epilogue = (*assignments, *prints, *readout.epilogue)
    readout = replace(readout, num_bits=module.num_bits, epilogue=epilogue)
    return Lowered(replace(module, body=body), readout, merged)


def _lowered(
    module: Module, target: Target, operations: frozenset[str], keep_gates: bool
) -> tuple[Module, Sequence[Merged]]:
    """In two stages: two-qubit gates stay whole until it is known what each would cost."""

    def with_native_gates(body: Block) -> Block:
        return lower_gates(replace(module, body=body), survey(body).gates, target, synthesise).body

    @cache
    def has_matrix(gate: Gate) -> bool:
        if isinstance(gate, Controlled | Inverse | Power):
            return has_matrix(gate.base)
        if isinstance(gate, DefinedGate):
            return all(map(has_matrix, survey(gate.body).gates))
        return not isinstance(gate, OpaqueGate)

    def whole(gate: Gate) -> bool:
        return target.native(gate) or (gate.num_qubits == 2 and has_matrix(gate))

    module = lower(module, replace(target, native=whole), synthesise)
    resynthesis = Resynthesis(operations, with_native_gates, module.limits, keep_gates)
    body = with_native_gates(resynthesis.rewrite(module.body))
    return replace(module, body=body), resynthesis.merged


def _with_measurements_last(body: Block) -> Block:
    """Each measurement at the end, if its qubit is only a control from there on.

    Readout is slow and disturbs the neighbours, and the router would swap measured qubits.
    """
    changed: set[int] = set()
    overwritten: set[int] = set()
    deferred = set()
    for place, each in reversed(list(enumerate(body))):
        if isinstance(each, Apply):
            base, controls = split_controls(each.gate)
            if not isinstance(base, StandardGate) or base.name not in _DIAGONAL:
                changed.update(each.qubits[len(controls) :])
        elif not isinstance(each, Measure):
            changed |= qubits_in([each])
        elif each.qubit in changed or each.bit in overwritten or each.variant:
            changed.add(each.qubit)
            overwritten.add(each.bit)
        else:
            deferred.add(place)
    return tuple([body[place] for place in sorted(range(len(body)), key=deferred.__contains__)])


def _refuse_unbounded_loops(module: Module, name: str) -> None:
    for each in walk(module.body):
        if isinstance(each, While):
            raise UnsupportedError(
                f"{name} cannot run a loop with no bound on its number of iterations",
                hint="give run a bound with max_iterations=N, or run it on Aer",
                at=each.at,
            )
