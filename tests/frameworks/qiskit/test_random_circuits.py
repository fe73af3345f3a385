"""Random circuits through the IR and back, judged by Qiskit's matrices and by Aer."""

import io

import numpy as np
from hypothesis import given, settings
from qiskit import qpy, transpile
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator

import qbridge
from qbridge.ir.gates import DefinedGate
from qbridge.ir.linear_algebra.matrices import matrix_of
from tests.support.distributions import assert_distribution, on_aer
from tests.support.qiskit_circuits import (
    assert_same_outcomes,
    bindings,
    dynamic_circuits,
    exact_outcomes,
    static_circuits,
    symbolic_circuits,
)
from tests.support.versions import needs_qiskit

AER = AerSimulator().target


def through_the_ir(circuit):
    return qbridge.to_qiskit(qbridge.to_program(circuit))


def through_qpy(circuit):
    file = io.BytesIO()
    qpy.dump(circuit, file)
    return qpy.load(io.BytesIO(file.getvalue()))[0]


def assert_same_matrix(found, expected):
    np.testing.assert_allclose(Operator(found).data, Operator(expected).data, atol=1e-9)


@given(static_circuits())
def test_the_ir_has_the_matrix_of_the_circuit(circuit):
    module = qbridge.to_program(circuit)._module
    assert_same_matrix(matrix_of(DefinedGate("all", module.num_qubits, (), module.body)), circuit)


@needs_qiskit("2.4")  # Its transpiler panics on some matrix gates for Aer's Target.
@given(static_circuits())
def test_static_circuits_keep_their_matrix_through_qpy_and_the_transpiler(circuit):
    back = through_the_ir(circuit)
    assert_same_matrix(back, circuit)
    assert_same_matrix(through_qpy(back), circuit)
    assert_same_matrix(transpile(back, target=AER, optimization_level=0), circuit)


@given(static_circuits(standard_only=True))
def test_standard_gates_come_back_equal(circuit):
    assert through_the_ir(circuit) == circuit


@given(symbolic_circuits())
def test_the_original_parameters_still_bind(circuit):
    back = through_the_ir(circuit)
    # A formula such as `a - a` names a parameter that it does not use.
    assert list(back.parameters) == [each for each in circuit.parameters if each in back.parameters]
    values = {each: bindings(circuit)[each.name] for each in circuit.parameters}
    bound = back.assign_parameters(values, strict=False)
    assert_same_matrix(bound, circuit.assign_parameters(values))


@settings(max_examples=30)
@given(dynamic_circuits(unbounded=True, classical=True) | dynamic_circuits(unbounded=True))
def test_dynamic_circuits_keep_their_outcomes_and_run_on_aer(circuit):
    back = through_the_ir(circuit)
    expected = exact_outcomes(circuit)
    assert_same_outcomes(exact_outcomes(through_qpy(back)), expected)
    assert_distribution(on_aer(back, ["c", "d"], shots=300), expected, 300)
