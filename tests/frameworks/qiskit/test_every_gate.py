"""Every operation that Qiskit's library exports is exact, or is named here with its reason."""

import inspect
import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit import circuit as qk
from qiskit.circuit import library as lib
from qiskit.quantum_info import Operator, Pauli, SparsePauliOp, random_unitary
from qiskit_aer import AerSimulator

import qbridge
from qbridge.frameworks.qiskit.exporting.circuit import export_circuit
from qbridge.frameworks.qiskit.standard_gates import safe_name
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import Controlled, DefinedGate, Inverse
from qbridge.ir.instructions import Apply
from qbridge.ir.linear_algebra.matrices import matrix_of
from qbridge.ir.module import Module

AER = AerSimulator().target
ANGLES = (0.37, -1.91, 7.3, 2.2)


def unitaries(count):
    return [random_unitary(2, seed=seed).data for seed in range(count)]


ARGUMENTS = {
    "AndGate": (2, [1, -1]),
    "BitFlipOracleGate": ("a & ~b",),
    "BitwiseXorGate": (3, 5),
    "DiagonalGate": (np.exp(1j * np.array(ANGLES)).tolist(),),
    "ExactReciprocalGate": (2, 0.25),
    "FullAdderGate": (1,),
    "GraphStateGate": ([[0, 1, 1], [1, 0, 0], [1, 0, 0]],),
    "HalfAdderGate": (2,),
    "HamiltonianGate": (SparsePauliOp(["XY", "ZI"], [0.3, 0.9]).to_matrix(), 0.8),
    "InnerProductGate": (2,),
    "IntegerComparatorGate": (2, 1),
    "Isometry": (random_unitary(4, seed=3).data[:, :2], 0, 0),
    "LinearAmplitudeFunctionGate": (2, 0.4, 0.1, (0, 1), (0, 1)),
    "LinearFunction": ([[1, 1, 0], [0, 1, 0], [1, 0, 1]],),
    "LinearPauliRotationsGate": (2, 0.4, 0.1),
    "MCGupDiag": (unitaries(1)[0], 2, 0, 0),
    "MCMTGate": (lib.RYGate(0.4), 2, 2, 1),
    "MCPhaseGate": (0.4, 3, None, 5),
    "MCU1Gate": (0.4, 3, None, 5),
    "MCXGate": (5, None, 11),
    "MCXGrayCode": (5,),
    "MCXRecursive": (5,),
    "MCXVChain": (3,),
    "MSGate": (3, 0.4),
    "ModularAdderGate": (2,),
    "MultiplierGate": (1,),
    "OrGate": (2, [1, -1]),
    "PauliEvolutionGate": (SparsePauliOp(["XY", "ZI", "II"], [0.3, 0.9, 0.2]), 0.8),
    "PauliGate": ("XYZ",),
    "PauliProductRotationGate": (Pauli("-XIY"), 0.4),
    "PermutationGate": ([2, 0, 3, 1],),
    "PhaseOracleGate": ("a & ~b",),
    "PiecewiseChebyshevGate": (lambda x: 0.3 * x, 2, 1, [0, 2]),
    "PiecewiseLinearPauliRotationsGate": (2, [0, 2], [0.3, 0.5], [0.1, 0.2]),
    "PiecewisePolynomialPauliRotationsGate": (2, [0, 2, 4], [[0.1, 0.3], [0.2, 0.5]]),
    "PolynomialPauliRotationsGate": (2, [0.1, 0.3, 0.2]),
    "QFTGate": (3,),
    "QuadraticFormGate": (2, [[1, 0], [1, 0]], [0, 1], 1),
    "StatePreparation": (random_unitary(8, seed=4).data[0],),
    "UCGate": (unitaries(4),),
    "UCPauliRotGate": (list(ANGLES), "Y"),
    "UCRXGate": (list(ANGLES),),
    "UCRYGate": (list(ANGLES),),
    "UCRZGate": (list(ANGLES),),
    "UniformSuperpositionGate": (5, 3),
    "UnitaryGate": (random_unitary(8, seed=5),),
}
# Qiskit has no matrix for these, so test_importer.py has a test of each.
NO_MATRIX = {
    "Barrier",
    "Initialize",
    "Measure",
    "PauliProductMeasurement",
    "Reset",
    "WeightedSumGate",
}
CLASSES = {
    name: kind
    for name, kind in vars(lib).items()
    if inspect.isclass(kind) and issubclass(kind, qk.Operation) and name not in NO_MATRIX
}


def sample(name):
    required = [
        each
        for each in list(inspect.signature(CLASSES[name].__init__).parameters.values())[1:]
        if each.default is each.empty and each.kind is each.POSITIONAL_OR_KEYWORD
    ]
    return CLASSES[name](*ARGUMENTS.get(name, ANGLES[: len(required)]))


def alone(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, [*circuit.qubits[1:], *circuit.qubits[:1]])
    return circuit


def assert_exact(circuit, expected):
    module = qbridge.to_program(circuit)._module
    whole = DefinedGate("whole", module.num_qubits, (), module.body)
    np.testing.assert_allclose(matrix_of(whole), expected, atol=1e-9)
    assert_exported_exactly(module, expected)


def assert_exported_exactly(module, expected):
    back = export_circuit(module)
    np.testing.assert_allclose(Operator(back).data, expected, atol=1e-9)
    for_aer = transpile(back, target=AER, optimization_level=0)
    np.testing.assert_allclose(Operator(for_aer).data, expected, atol=1e-9)


@pytest.mark.parametrize("name", CLASSES)
def test_each_operation_of_the_library_is_exact(name):
    with warnings.catch_warnings(action="ignore"):
        circuit = alone(sample(name))
        expected = Operator(circuit).data
        assert_exact(circuit, expected)


@pytest.mark.parametrize(
    "name", [name for name, kind in CLASSES.items() if getattr(kind, "_standard_gate", None)]
)
def test_each_standard_gate_is_exact_under_open_and_closed_controls(name):
    gate = sample(name)
    for count, state in [(1, 0), (2, 1)][: 1 if gate.num_qubits > 2 else 2]:
        expected = Operator(alone(qk.AnnotatedOperation(gate, qk.ControlModifier(count, state))))
        circuit = alone(gate.control(count, ctrl_state=state, annotated=False))
        assert_exact(circuit, expected.data)


@pytest.mark.parametrize("gate", GATES.values(), ids=repr)
def test_each_gate_of_the_table_is_exported_exactly_under_modifiers(gate):
    angles = ANGLES[: gate.num_parameters]
    for modified in (gate, Inverse(gate), Controlled(Inverse(gate), (0,))):
        call = Apply(modified, tuple(range(modified.num_qubits)), angles)
        module = Module(max(1, modified.num_qubits), 0, (), (), (call,))
        whole = DefinedGate("whole", module.num_qubits, (), module.body)
        assert_exported_exactly(module, matrix_of(whole))


def test_no_name_that_aer_or_the_transpiler_acts_on_is_given_to_a_users_gate():
    from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPluginManager

    plugins = HighLevelSynthesisPluginManager().plugins_by_op
    theirs = {*AER.operation_names, *(name for name in plugins if plugins[name])}
    assert not {safe_name(name) for name in theirs} & theirs
    assert safe_name("oracle") == "oracle"
