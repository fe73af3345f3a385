"""Upgrades notes and tags of format 1, where a value is a list: a name, then its parts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from qbridge.frameworks.cirq.importing.angles import from_value
from qbridge.frameworks.cirq.importing.gates import PLAIN_BY_NAME
from qbridge.frameworks.cirq.json_format import FORMULAS, Reader
from qbridge.frameworks.stored_data import below, checked
from qbridge.ir.angles import Angle
from qbridge.ir.gate_table import GPHASE
from qbridge.ir.instructions import Apply, Block, Delay, If, Instruction
from qbridge.ir.module import Module
from qbridge.limits import Limits

_POWERS = "X Y Z H CX CY CZ Swap ISwap XX YY ZZ CCX CCY CCZ"
# A row has the old name; after "=", the type in Cirq's JSON if that differs; then the field of
# each part. A field with "*" takes the remaining parts.
_ROWS = """
    complex real imag; Float=sympy.Float approx; Rational=sympy.Rational p q; pi=sympy.pi;
    I=sympy.I; E=sympy.E; LineQubit x; LineQid x dimension; GridQubit row col;
    GridQid row col dimension; NamedQubit name; NamedQid name dimension; CSWAP=CSwapGate;
    Rx rads; Ry rads; Rz rads; MS=cirq.MSGate rads;
    PhasedX=PhasedXPowGate phase_exponent exponent global_shift;
    PhasedXZ=PhasedXZGate x_exponent z_exponent axis_phase_exponent;
    PhasedISwap=PhasedISwapPowGate phase_exponent exponent global_shift; FSim=FSimGate theta phi;
    PhasedFSim=PhasedFSimGate theta zeta chi gamma phi; GlobalPhase=GlobalPhaseGate coefficient;
    Identity=IdentityGate *qid_shape; Matrix=MatrixGate matrix name;
    DensePauliString pauli_mask coefficient; Diagonal=DiagonalGate diag_angles_radians;
    Diagonal2=TwoQubitDiagonalGate diag_angles_radians;
    Diagonal3=ThreeQubitDiagonalGate diag_angles_radians;
    Permutation=QubitPermutationGate permutation;
    QFT=QuantumFourierTransformGate num_qubits without_reverse;
    PhaseGradient=PhaseGradientGate num_qubits exponent; Parallel=ParallelGate sub_gate num_copies;
    UniformSuperposition=UniformSuperpositionGate m_value num_qubits;
    Inverse=_InverseCompositeGate original; Clifford=CliffordGate rs xs zs;
    Clifford1=SingleQubitCliffordGate rs xs zs;
    PauliInteraction=PauliInteractionGate pauli0 invert0 pauli1 invert1 exponent;
    PhasorGate=PauliStringPhasorGate dense_pauli_string exponent_neg exponent_pos;
    ControlledGate sub_gate control_values;
    StatePreparation=StatePreparationChannel target_state name;
    ProductOfSums *data; SumOfProducts *data; Key=MeasurementKey name path;
    Measurement=MeasurementGate key invert_mask qid_shape confusion_map;
    PauliMeasurement=PauliMeasurementGate observable key; KeyCondition key index;
    BitMaskKeyCondition key index target_value equal_target bitmask; SympyCondition expr;
    Reset=ResetChannel; Duration picos; Wait=WaitGate duration qid_shape; BitFlip=BitFlipChannel p;
    PhaseFlip=PhaseFlipChannel p; Depolarizing=DepolarizingChannel p n_qubits;
    AsymmetricDepolarizing=AsymmetricDepolarizingChannel error_probabilities;
    AmplitudeDamping=AmplitudeDampingChannel gamma; PhaseDamping=PhaseDampingChannel gamma;
    GeneralizedDamping=GeneralizedAmplitudeDampingChannel p gamma;
    RandomGate=RandomGateChannel sub_gate probability; Kraus=KrausChannel _kraus_ops _key;
    MixedUnitary=MixedUnitaryChannel _mixture _key; on=GateOperation gate *qubits;
    pauli=SingleQubitPauliStringGateOperation pauli qubit; PauliString qubit_pauli_map coefficient;
    Phasor=PauliStringPhasor pauli_string qubits exponent_neg exponent_pos;
    controlled=ControlledOperation controls sub_operation control_values;
    tagged=TaggedOperation sub_operation *tags; VirtualTag;
    conditioned=ClassicallyControlledOperation sub_operation conditions; Moment *operations;
    FrozenCircuit tags *moments; ParamResolver param_dict;
    CircuitOperation circuit repetitions qubit_map measurement_key_map param_resolver repetition_ids
        parent_path use_repetition_ids repeat_until
"""
_FORMS = {
    head.partition("=")[0]: (head.rpartition("=")[2], fields)
    for head, *fields in map(
        str.split,
        [
            *_ROWS.split(";"),
            *[f"{name}PowGate exponent global_shift" for name in _POWERS.split()],
            *[f"{name}=sympy.{name} *args" for name in FORMULAS],
        ],
    )
}


def as_cirq_json(described: Any) -> Any:
    """What is damaged becomes a value of an unknown class."""
    if not isinstance(described, list):
        return {"unknown": "unreadable"} if isinstance(described, dict) else described
    try:
        return _converted(described[0], [as_cirq_json(part) for part in described[1:]])
    except (LookupError, TypeError, ValueError):
        return {"unknown": "unreadable"}


def _converted(name: str, parts: list[Any]) -> Any:
    if name in ("tuple", "list", "dict", "array"):
        return parts
    if name == "Symbol":
        return {"cirq_type": "sympy.Symbol", "name": parts[0], "assumptions": dict(parts[1:])}
    if name in ("X", "Y", "Z"):
        return {"cirq_type": f"_Pauli{name}", "exponent": 1.0, "global_shift": 0.0}
    kind, names = _FORMS[name]
    fields: dict[str, Any] = {
        field.lstrip("*"): parts[i:] if field[0] == "*" else parts[i]
        for i, field in enumerate(names)
    }
    for mapping in fields.keys() & {"measurement_key_map", "error_probabilities"}:
        fields[mapping] = dict(fields[mapping])
    if name == "Matrix":
        fields["qid_shape"] = [2] * (len(parts[0]).bit_length() - 1)
    elif name in ("Identity", "Measurement"):
        fields["num_qubits"] = len(fields["qid_shape"])
    elif name.startswith("Clifford"):
        fields["n"] = len(parts[1]) // 2
    elif name == "Reset":
        fields["dimension"] = 2
    if name in ("Measurement", "PauliMeasurement"):
        fields["key"] = ":".join([*fields["key"]["path"], fields["key"]["name"]])
    return {"cirq_type": kind, **fields}


def read_angle(described: Any, limits: Limits) -> Angle:
    return from_value(Reader(limits).build(as_cirq_json(described)))


def upgraded_layout(old: Any, keys: Mapping[str, str], module: Module, what: str) -> dict[str, Any]:
    """Format 1 lists only the unusual operations. The plain gates are read off the module."""
    size = below(module.limits.instructions)
    checked(old, {"moments": [size], "unusual": [(int, int, size, list)], "tags": list}, what)
    unusual = {(moment, position): rest for moment, position, *rest in old["unusual"]}
    pending = _counted(module.body)
    values: list[Any] = [[], [as_cirq_json(tag) for tag in old["tags"]]]
    kinds: list[Sequence[Any]] = []
    moments = []
    for number, length in enumerate(old["moments"]):
        first = len(kinds)
        for position in range(length):
            if (number, position) in unusual:
                skipped, described = unusual[number, position]
                list(islice(pending, skipped))
                kinds.append([len(values), [], 0])
                values.append(as_cirq_json(described))
            elif (plain := next(pending, None)) is None:
                break
            elif isinstance(plain, Apply) and plain.gate in PLAIN_BY_NAME.values():
                kinds.append([str(plain.gate), plain.qubits, 0])
        moments.append([0, *range(first, len(kinds))])
    records = [
        [keys.get(each.name, each.name), each.name, list(range(len(each.indices)))]
        for each in module.bit_registers
    ]
    return {"values": values, "kinds": kinds, "moments": moments, "tags": 1, "records": records}


def _counted(block: Block) -> Iterator[Instruction]:
    """The instructions as format 1 counts them: without phases, and a delay once for each qubit."""
    for each in block:
        if isinstance(each, If) and not each.otherwise:
            yield from _counted(each.then)
        elif isinstance(each, Delay):
            yield from [each] * len(each.qubits)
        elif not (isinstance(each, Apply) and each.gate is GPHASE):
            yield each
