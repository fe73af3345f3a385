"""Random circuits, judged by each framework's own matrices and simulators."""

import cirq
import numpy as np
from hypothesis import assume, given, settings
from qiskit.quantum_info import Operator

import qbridge
from tests.support import cirq_circuits, qiskit_circuits
from tests.support.cirq_circuits import VALUES, exact_outcomes, little_endian_unitary
from tests.support.distributions import assert_distribution, on_aer, on_cirq
from tests.support.qiskit_circuits import assert_same_outcomes
from tests.support.versions import needs_qiskit

KEYS = {"k": 2, "m": 1, "end": 3}
REGISTERS = {"c": 2, "d": 1}


def without_notes(circuit):
    bare = circuit.copy()
    bare.metadata = {}
    return bare


@given(cirq_circuits.static_circuits())
def test_static_cirq_circuits(circuit):
    converted = qbridge.to_qiskit(circuit)
    np.testing.assert_allclose(Operator(converted).data, little_endian_unitary(circuit), atol=1e-9)
    assert qbridge.to_cirq(converted) == circuit
    back = qbridge.to_cirq(without_notes(converted))
    np.testing.assert_allclose(back.unitary(), circuit.unitary(), atol=1e-9)


@given(cirq_circuits.symbolic_circuits())
def test_symbolic_cirq_circuits(circuit):
    converted, resolved = qbridge.to_qiskit(circuit), cirq.resolve_parameters(circuit, VALUES)
    assert {each.name for each in converted.parameters} == cirq.parameter_names(circuit)
    bound = converted.assign_parameters(VALUES, strict=False)
    np.testing.assert_allclose(Operator(bound).data, little_endian_unitary(resolved), atol=1e-9)
    assert qbridge.to_cirq(converted) == circuit
    back = cirq.resolve_parameters(qbridge.to_cirq(without_notes(converted)), VALUES)
    np.testing.assert_allclose(back.unitary(), resolved.unitary(), atol=1e-9)


@needs_qiskit("2.4")  # Its transpiler panics on some matrix gates for Aer's Target.
@settings(max_examples=25)
@given(cirq_circuits.dynamic_circuits())
def test_dynamic_cirq_circuits(circuit):
    widths = {key: KEYS[key] for key in sorted(circuit.all_measurement_key_names())}
    converted, expected = qbridge.to_qiskit(circuit), exact_outcomes(circuit, widths)
    assert_distribution(on_aer(converted, widths, shots=1000), expected, 1000)
    assert qbridge.to_cirq(converted) == circuit
    assert_same_outcomes(
        exact_outcomes(qbridge.to_cirq(without_notes(converted)), widths), expected
    )


@given(qiskit_circuits.static_circuits())
def test_static_qiskit_circuits(circuit):
    converted, expected = qbridge.to_cirq(circuit), Operator(circuit).data
    np.testing.assert_allclose(little_endian_unitary(converted), expected, atol=1e-9)
    back = qbridge.to_qiskit(converted)
    assert back.qregs == circuit.qregs
    np.testing.assert_allclose(Operator(back).data, expected, atol=1e-9)


@given(qiskit_circuits.symbolic_circuits())
def test_symbolic_qiskit_circuits(circuit):
    converted, values = qbridge.to_cirq(circuit), qiskit_circuits.bindings(circuit)
    expected = Operator(circuit.assign_parameters(values)).data
    resolved = cirq.resolve_parameters(converted, values)
    np.testing.assert_allclose(little_endian_unitary(resolved), expected, atol=1e-9)
    originals = {each: values[each.name] for each in circuit.parameters}
    bound = qbridge.to_qiskit(converted).assign_parameters(originals, strict=False)
    np.testing.assert_allclose(Operator(bound).data, expected, atol=1e-9)


@given(qiskit_circuits.dynamic_circuits(classical=True, max_statements=3))
def test_dynamic_qiskit_circuits(circuit):
    converted, expected = qbridge.to_cirq(circuit), qiskit_circuits.exact_outcomes(circuit)
    # Following every branch takes time that doubles with each measurement.
    assume(sum(map(cirq.is_measurement, converted.all_operations())) <= 12)
    assert_same_outcomes(
        exact_outcomes(cirq.unroll_circuit_op(converted, tags_to_check=None), REGISTERS), expected
    )
    assert_same_outcomes(qiskit_circuits.exact_outcomes(qbridge.to_qiskit(converted)), expected)


@settings(max_examples=6)
@given(qiskit_circuits.dynamic_circuits(loops=False, unbounded=True, max_statements=2))
def test_qiskit_circuits_with_unbounded_loops(circuit):
    converted = qbridge.to_cirq(circuit)
    assume(any(getattr(each, "repeat_until", None) for each in converted.all_operations()))
    seen = on_cirq(converted, REGISTERS, shots=40)
    assert_distribution(seen, qiskit_circuits.exact_outcomes(circuit), 40)
