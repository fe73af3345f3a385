"""Cirq's values as JSON data, for notes. Only the types listed here are ever built from it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import cirq
import numpy as np
import sympy

from qbridge.frameworks.cirq import versions
from qbridge.frameworks.cirq.importing.gates import radians

# Subcircuits are written out at each use, so a small circuit can have a huge description.
_SPARE_PARTS = 100_000
_PARTS_A_VALUE = 30
_WIDEST_DEPOLARIZING = 4
_WIDEST_GATE = 10_000


class IndescribableError(ValueError):
    """A value is not of a listed type, or is too large to be worth describing."""


class _Form(NamedTuple):
    kind: type
    parts: Callable[[Any], Any]
    build: Callable[..., Any]


def _keywords(kind: type, *names: str) -> _Form:
    """For a class whose keywords are also its attributes."""
    return _Form(
        kind,
        lambda value: [getattr(value, name) for name in names],
        lambda *parts: kind(**dict(zip(names, parts, strict=True))),
    )


def _constant(value: Any) -> _Form:
    return _Form(type(value), lambda _: (), lambda: value)


def _formula(kind: type, **options: Any) -> _Form:
    def build(*parts: Any) -> Any:
        # SymPy would parse a string.
        if not all(isinstance(part, sympy.Basic) for part in parts):
            raise IndescribableError
        return kind(*parts, **options)

    return _Form(kind, attrgetter("args"), build)


def _depolarizing(p: float, n_qubits: int) -> cirq.Gate:
    if n_qubits > _WIDEST_DEPOLARIZING:
        raise IndescribableError
    return cirq.DepolarizingChannel(p, n_qubits)


def _key_of(channel: cirq.Gate) -> cirq.MeasurementKey | None:
    return cirq.measurement_key_obj(channel, None)


def _symbol(symbol: Any) -> list[Any]:
    plain = symbol == sympy.Symbol(symbol.name)
    return [symbol.name, *(() if plain else sorted(symbol.assumptions0.items()))]


def _width(count: int) -> int:
    """Cirq makes a tuple of this length before it compares it with the qubits."""
    if count > _WIDEST_GATE:
        raise IndescribableError
    return count


def _clifford(kind: type[cirq.CliffordGate]) -> _Form:
    def parts(gate: cirq.CliffordGate) -> list[Any]:
        tableau = gate.clifford_tableau
        return [tableau.rs, tableau.xs, tableau.zs]

    def build(rs: Any, xs: Any, zs: Any) -> cirq.Gate:
        return kind.from_clifford_tableau(cirq.CliffordTableau(len(xs) // 2, rs=rs, xs=xs, zs=zs))

    return _Form(kind, parts, build)


def _arguments(*names: str) -> Callable[[Any], list[Any]]:
    """For arguments that a gate shows only in its JSON form."""
    return lambda gate: [gate._json_dict_()[name] for name in names]


_POWERS = (
    *(cirq.XPowGate, cirq.YPowGate, cirq.ZPowGate, cirq.HPowGate),
    *(cirq.CXPowGate, versions.CYPowGate, cirq.CZPowGate, cirq.SwapPowGate, cirq.ISwapPowGate),
    *(cirq.XXPowGate, cirq.YYPowGate, cirq.ZZPowGate),
    *(cirq.CCXPowGate, versions.CCYPowGate, cirq.CCZPowGate),
)
_UNEVALUATED = (
    *(sympy.Pow, sympy.Mod, sympy.Eq, sympy.Ne, sympy.Lt, sympy.Le, sympy.Gt, sympy.Ge),
    *(sympy.sin, sympy.cos, sympy.tan, sympy.asin, sympy.acos, sympy.atan),
    *(sympy.exp, sympy.log, sympy.Abs, sympy.sign),
)

# fmt: off
_FORMS: Mapping[str, _Form] = {
    "tuple": _Form(tuple, tuple, lambda *parts: parts),
    "list": _Form(list, tuple, lambda *parts: list(parts)),
    "dict": _Form(dict, dict.items, lambda *pairs: dict(pairs)),
    "complex": _Form(complex, attrgetter("real", "imag"), complex),
    "array": _Form(np.ndarray, np.ndarray.tolist, lambda *rows: np.array(rows)),

    "Symbol": _Form(sympy.Symbol, _symbol, lambda name, *facts: sympy.Symbol(name, **dict(facts))),
    "Float": _Form(sympy.Float, lambda x: [float(x)], lambda x: sympy.Float(float(x))),
    "Rational": _Form(sympy.Rational, attrgetter("p", "q"),
                      lambda p, q: sympy.Rational(int(p), int(q))),
    "pi": _constant(sympy.pi),
    "I": _constant(sympy.I),
    "E": _constant(sympy.E),
    **{kind.__name__: _formula(kind, evaluate=False) for kind in _UNEVALUATED},
    **{kind.__name__: _formula(kind) for kind in (
        sympy.Add, sympy.Mul, sympy.And, sympy.Or, sympy.Xor, sympy.Not, sympy.Indexed,
        sympy.IndexedBase)},

    "LineQubit": _keywords(cirq.LineQubit, "x"),
    "LineQid": _keywords(cirq.LineQid, "x", "dimension"),
    "GridQubit": _keywords(cirq.GridQubit, "row", "col"),
    "GridQid": _keywords(cirq.GridQid, "row", "col", "dimension"),
    "NamedQubit": _keywords(cirq.NamedQubit, "name"),
    "NamedQid": _keywords(cirq.NamedQid, "name", "dimension"),

    "X": _constant(cirq.X),
    "Y": _constant(cirq.Y),
    "Z": _constant(cirq.Z),
    "CSWAP": _constant(cirq.CSWAP),
    **{kind.__name__: _keywords(kind, "exponent", "global_shift") for kind in _POWERS},
    "Rx": _Form(cirq.Rx, lambda gate: [radians(gate)], cirq.rx),
    "Ry": _Form(cirq.Ry, lambda gate: [radians(gate)], cirq.ry),
    "Rz": _Form(cirq.Rz, lambda gate: [radians(gate)], cirq.rz),
    "MS": _keywords(cirq.MSGate, "rads"),
    "PhasedX": _keywords(cirq.PhasedXPowGate, "phase_exponent", "exponent", "global_shift"),
    "PhasedXZ": _keywords(cirq.PhasedXZGate, "x_exponent", "z_exponent", "axis_phase_exponent"),
    "PhasedISwap": _keywords(cirq.PhasedISwapPowGate, "phase_exponent", "exponent", "global_shift"),
    "FSim": _keywords(cirq.FSimGate, "theta", "phi"),
    "PhasedFSim": _keywords(cirq.PhasedFSimGate, "theta", "zeta", "chi", "gamma", "phi"),
    "GlobalPhase": _keywords(cirq.GlobalPhaseGate, "coefficient"),
    "Identity": _Form(cirq.IdentityGate, cirq.qid_shape,
                      lambda *shape: cirq.IdentityGate(qid_shape=shape)),
    "Matrix": _Form(cirq.MatrixGate,
                    lambda gate: [cirq.unitary(gate), gate._json_dict_().get("name")],
                    lambda matrix, name: cirq.MatrixGate(matrix, name=name)),
    "DensePauliString": _Form(cirq.DensePauliString,
                              lambda gate: [gate.pauli_mask.tolist(), gate.coefficient],
                              lambda mask, c: cirq.DensePauliString(mask, coefficient=c)),
    "Diagonal": _keywords(cirq.DiagonalGate, "diag_angles_radians"),
    "Diagonal2": _keywords(cirq.TwoQubitDiagonalGate, "diag_angles_radians"),
    "Diagonal3": _keywords(cirq.ThreeQubitDiagonalGate, "diag_angles_radians"),
    "Permutation": _keywords(cirq.QubitPermutationGate, "permutation"),
    "QFT": _Form(
        cirq.QuantumFourierTransformGate, _arguments("num_qubits", "without_reverse"),
        lambda n, plain: cirq.QuantumFourierTransformGate(_width(n), without_reverse=plain)),
    "PhaseGradient": _Form(
        cirq.PhaseGradientGate, _arguments("num_qubits", "exponent"),
        lambda n, exponent: cirq.PhaseGradientGate(num_qubits=_width(n), exponent=exponent)),
    "Parallel": _Form(cirq.ParallelGate, attrgetter("sub_gate", "num_copies"),
                      lambda gate, n: cirq.ParallelGate(gate, _width(n))),
    "UniformSuperposition": _Form(
        cirq.UniformSuperpositionGate, _arguments("m_value", "num_qubits"),
        lambda states, n: cirq.UniformSuperpositionGate(states, _width(n))),
    "Inverse": _Form(type(cirq.inverse(cirq.QuantumFourierTransformGate(2))),
                     lambda gate: [cirq.inverse(gate)], cirq.inverse),
    "Clifford": _clifford(cirq.CliffordGate),
    "Clifford1": _clifford(cirq.SingleQubitCliffordGate),
    "PauliInteraction": _keywords(cirq.PauliInteractionGate, "pauli0", "invert0", "pauli1",
                                  "invert1", "exponent"),
    "PhasorGate": _keywords(cirq.PauliStringPhasorGate, "dense_pauli_string", "exponent_neg",
                            "exponent_pos"),
    "ControlledGate": _keywords(cirq.ControlledGate, "sub_gate", "control_values"),
    "StatePreparation": _Form(
        cirq.StatePreparationChannel, _arguments("target_state", "name"),
        lambda state, name: cirq.StatePreparationChannel(np.array(state), name=name)),
    "ProductOfSums": _Form(cirq.ProductOfSums, tuple, lambda *rows: cirq.ProductOfSums(rows)),
    "SumOfProducts": _Form(cirq.SumOfProducts, tuple, lambda *rows: cirq.SumOfProducts(rows)),

    "Key": _keywords(cirq.MeasurementKey, "name", "path"),
    "Measurement": _Form(
        cirq.MeasurementGate,
        lambda gate: [gate.mkey, gate.invert_mask, cirq.qid_shape(gate), gate.confusion_map],
        lambda *parts: cirq.MeasurementGate(None, *parts)),
    "PauliMeasurement": _Form(cirq.PauliMeasurementGate,
                              lambda gate: [gate.observable(), gate.mkey],
                              cirq.PauliMeasurementGate),
    "KeyCondition": _keywords(cirq.KeyCondition, "key", "index"),
    "BitMaskKeyCondition": _keywords(cirq.BitMaskKeyCondition, "key", "index", "target_value",
                                     "equal_target", "bitmask"),
    "SympyCondition": _keywords(cirq.SympyCondition, "expr"),
    "Reset": _constant(cirq.ResetChannel()),
    "Duration": _Form(cirq.Duration, lambda time: [time.total_picos()],
                      lambda picos: cirq.Duration(picos=picos)),
    "Wait": _Form(cirq.WaitGate, lambda gate: [gate.duration, cirq.qid_shape(gate)],
                  lambda duration, shape: cirq.WaitGate(duration, qid_shape=shape)),

    "BitFlip": _keywords(cirq.BitFlipChannel, "p"),
    "PhaseFlip": _keywords(cirq.PhaseFlipChannel, "p"),
    "Depolarizing": _Form(cirq.DepolarizingChannel, attrgetter("p", "n_qubits"), _depolarizing),
    "AsymmetricDepolarizing": _keywords(cirq.AsymmetricDepolarizingChannel, "error_probabilities"),
    "AmplitudeDamping": _keywords(cirq.AmplitudeDampingChannel, "gamma"),
    "GeneralizedDamping": _keywords(cirq.GeneralizedAmplitudeDampingChannel, "p", "gamma"),
    "PhaseDamping": _keywords(cirq.PhaseDampingChannel, "gamma"),
    "RandomGate": _keywords(cirq.RandomGateChannel, "sub_gate", "probability"),
    "Kraus": _Form(cirq.KrausChannel, lambda gate: [cirq.kraus(gate), _key_of(gate)],
                   cirq.KrausChannel),
    "MixedUnitary": _Form(cirq.MixedUnitaryChannel,
                          lambda gate: [cirq.mixture(gate), _key_of(gate)],
                          cirq.MixedUnitaryChannel),

    "on": _Form(cirq.GateOperation, lambda op: [op.gate, *op.qubits],
                lambda gate, *qubits: cirq.GateOperation(gate, qubits)),
    "pauli": _Form(cirq.SingleQubitPauliStringGateOperation, attrgetter("pauli", "qubit"),
                   cirq.SingleQubitPauliStringGateOperation),
    "PauliString": _Form(cirq.PauliString, lambda op: [dict(op.items()), op.coefficient],
                         lambda paulis, c: cirq.PauliString(paulis, coefficient=c)),
    "Phasor": _keywords(cirq.PauliStringPhasor, "pauli_string", "qubits", "exponent_neg",
                        "exponent_pos"),
    "controlled": _keywords(cirq.ControlledOperation, "controls", "sub_operation",
                            "control_values"),
    "tagged": _Form(cirq.TaggedOperation, lambda op: [op.sub_operation, *op.tags],
                    cirq.TaggedOperation),
    "VirtualTag": _constant(cirq.VirtualTag()),
    "conditioned": _Form(
        cirq.ClassicallyControlledOperation,
        lambda op: [op.without_classical_controls(), sorted(op.classical_controls, key=str)],
        cirq.ClassicallyControlledOperation),
    "Moment": _Form(cirq.Moment, attrgetter("operations"), cirq.Moment),
    "FrozenCircuit": _Form(cirq.FrozenCircuit, lambda circuit: [circuit.tags, *circuit.moments],
                           lambda tags, *moments: cirq.FrozenCircuit(moments, tags=tags)),
    "ParamResolver": _Form(cirq.ParamResolver, lambda resolver: [dict(resolver.param_dict)],
                           cirq.ParamResolver),
    "CircuitOperation": _keywords(
        cirq.CircuitOperation, "circuit", "repetitions", "qubit_map", "measurement_key_map",
        "param_resolver", "repetition_ids", "parent_path", "use_repetition_ids", "repeat_until"),
}
# fmt: on
_BY_TYPE = {form.kind: (name, form.parts) for name, form in _FORMS.items()}
_ATOMS = frozenset({type(None), bool, int, float, str})


def describe(values: Sequence[Any]) -> list[Any]:
    """Each value: an atom as itself, and anything else as a list: a name, then the parts."""
    left = _SPARE_PARTS + _PARTS_A_VALUE * len(values)

    def visit(part: Any) -> Any:
        nonlocal left
        if type(part) in _ATOMS:
            return part
        left -= 1
        entry = _BY_TYPE.get(type(part))
        if entry is None and isinstance(part, np.generic):
            return visit(part.item())
        if entry is None and isinstance(part, sympy.Rational):
            entry = _BY_TYPE[sympy.Rational]
        if entry is None or left < 0:
            raise IndescribableError
        name, parts = entry
        return [name, *map(visit, parts(part))]

    return [visit(value) for value in values]


def build(description: Any) -> Any:
    """Damaged data raises whatever the constructor that it reaches does."""
    if not isinstance(description, list):
        if type(description) not in _ATOMS:
            raise IndescribableError
        return description
    name, *parts = description
    return _FORMS[name].build(*map(build, parts))
