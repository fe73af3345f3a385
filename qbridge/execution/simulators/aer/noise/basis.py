"""Lowers a module under a NoiseModel, so that each gate takes the errors that are meant for it."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import TranspilerError
from qiskit_aer.noise import NoiseModel

from qbridge.errors import UnsupportedError, listed, quoted
from qbridge.execution.simulators.aer.lowering import aer_name, lowered, runs_under
from qbridge.execution.simulators.aer.noise.labels import IDEAL, Labelled, labelled
from qbridge.execution.simulators.analysis.clifford import in_clifford_gates
from qbridge.frameworks.qiskit.importing.circuit import import_circuit
from qbridge.ir.angles import Angle
from qbridge.ir.gate_table import GATES, GPHASE
from qbridge.ir.gates import DefinedGate, Gate, MatrixGate, StandardGate
from qbridge.ir.instructions import Apply, Block, Instruction
from qbridge.ir.linear_algebra.matrices import matrix_of
from qbridge.ir.module import Module
from qbridge.ir.operations import expand_once, standard
from qbridge.ir.walk import map_blocks
from qbridge.limits import Limits
from qbridge.passes.losses.declarations import NOISY_SIMULATOR

# Beside the standard gates, a model may have errors on these although a program has none.
_USUAL = ("measure", "reset", "delay", "unitary")


def lowered_into_basis(module: Module, model: NoiseModel, method: str) -> Module:
    """In the gates that the model knows. Any other gate would run with no error at all."""
    basis = _Basis(model, method, module.limits)
    module = lowered(module, basis.is_native, keeps=NOISY_SIMULATOR)
    body = basis.translated(module.body)
    if unmatched := sorted(basis.unmatched):
        names = listed([quoted(name) for name in unmatched], "and")
        module.sources.warn(f"the noise model's errors on {names} match no gate or label here")
    if len(module.own_qubits()) < module.num_qubits:
        module.sources.warn(
            "the noise model also acts on the program's helper qubits, and a qubit that is "
            "measured through one misses its own readout error"
        )
    return replace(module, body=body)


def in_labelled_clifford_gates(block: Block) -> Block:
    """As `in_clifford_gates`, for a block in a model's basis: each gate keeps its own errors.

    Aer would itself refuse an `rz` whose angle is a rounding error away from π/2.
    """
    body: list[Instruction] = []
    for each in block:
        if not isinstance(each, Apply) or not each.qubits:
            body.append(map_blocks(each, in_labelled_clifford_gates))
            continue
        gate, qubits, _, at = each
        inner = each._replace(gate=gate.inner) if isinstance(gate, Labelled) else each
        steps = [step for step in in_clifford_gates((inner,)) if isinstance(step, Apply)]
        if steps == [inner]:
            body.append(each)
            continue
        if len(qubits) > 2:
            raise UnsupportedError("the stabilizer method cannot put errors on this gate", at=at)
        if not steps or steps[-1].qubits != qubits:
            # An identity on the gate's own qubits, to carry its errors.
            steps += [standard("cz" if qubits[1:] else "id", *qubits, at=at)] * len(qubits)
        labels = [IDEAL] * (len(steps) - 1)
        labels.append(gate.name if isinstance(gate, Labelled) else str(aer_name(gate)))
        body += [
            step._replace(gate=labelled(step.gate, label))
            for step, label in zip(steps, labels, strict=True)
        ]
    return tuple(body)


class _Basis:
    def __init__(self, model: NoiseModel, method: str, limits: Limits) -> None:
        self._runs = runs_under("statevector" if method in ("automatic", "stabilizer") else method)
        self._names = {*model.basis_gates, *model.noise_instructions}
        self._standard = frozenset(
            name for name in self._names if name in GATES and self._runs(GATES[name])
        )
        self._noisy = set(model.noise_instructions)
        self._limits = limits
        self._matrices: dict[tuple[Gate, tuple[Angle, ...]], MatrixGate] = {}
        self.unmatched = {
            name for name in self._noisy if name not in GATES and not name.startswith(_USUAL)
        }

    def _label(self, gate: Gate) -> str | None:
        """What the model goes by, for a gate that has to stay whole."""
        if isinstance(gate, Labelled):
            return gate.name
        if not gate.num_qubits:
            return None
        if isinstance(gate, DefinedGate | MatrixGate):
            return gate.name if gate.name in self._noisy else None
        # One of the basis that has no errors must not take those of its decomposition.
        return name if (name := aer_name(gate)) in self._names else None

    def is_native(self, gate: Gate) -> bool:
        known = isinstance(gate, StandardGate) or aer_name(gate) in self._names
        return self._label(gate) is not None or (self._runs(gate) and known)

    def translated(self, block: Block) -> Block:
        body: list[Instruction] = []
        for each in block:
            if not isinstance(each, Apply):
                body.append(map_blocks(each, self.translated))
            elif (label := self._label(gate := each.gate)) is not None:
                self.unmatched.discard(label)
                body.append(self._kept_whole(each, label))
            elif not isinstance(gate, StandardGate) or gate is GPHASE:
                body.append(each)
            elif twin := _in_basis(gate.name, self._standard):
                body += expand_once(each._replace(gate=twin)) or ()
            else:
                raise UnsupportedError(
                    f"the gate {quoted(gate.name)} cannot be made from the noise model's basis "
                    f"gates, {listed(sorted(self._standard), 'and')}",
                    hint="add it with the model's add_basis_gates",
                    at=each.at,
                )
        return tuple(body)

    def _kept_whole(self, call: Apply, label: str) -> Apply:
        """A gate that the method lacks runs as its matrix, with its name as the label."""
        gate, qubits, parameters, at = call
        inner = gate.inner if isinstance(gate, Labelled) else gate
        if self._runs(inner):
            return call if aer_name(inner) == label else call._replace(gate=labelled(inner, label))
        if (inner, parameters) not in self._matrices:
            matrix = matrix_of(inner, parameters, at, self._limits)
            self._matrices[inner, parameters] = MatrixGate(matrix)
        return Apply(labelled(self._matrices[inner, parameters], label), qubits, (), at)


@lru_cache(maxsize=256)
def _in_basis(name: str, basis: frozenset[str]) -> DefinedGate | None:
    gate = GATES[name]
    symbols = tuple(f"a{index}" for index in range(gate.num_parameters))
    circuit = QuantumCircuit(gate.num_qubits)
    twin = get_standard_gate_name_mapping()[name].base_class(*map(Parameter, symbols))
    circuit.append(twin, circuit.qubits)
    try:
        circuit = transpile(circuit, basis_gates=sorted(basis), optimization_level=0)
    except TranspilerError:
        return None
    return DefinedGate(name, gate.num_qubits, symbols, import_circuit(circuit, Limits()).body)
