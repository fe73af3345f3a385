"""`equivalent` must say yes to another spelling, no to a near miss, and refuse to guess."""

from dataclasses import replace
from itertools import combinations
from math import pi

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Gate, Parameter, ParameterVector
from qiskit.circuit.library import QFTGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Kraus, Operator, random_statevector
from qiskit.transpiler import Target

import qbridge
from qbridge import equivalent
from qbridge.api.equivalence import same_behaviour
from qbridge.equivalence.budget import WorkBudget
from qbridge.equivalence.cancelling import EntanglerCanceller
from qbridge.equivalence.clifford import as_clifford
from qbridge.equivalence.flattening import flatten
from qbridge.equivalence.operations import matrix_product
from qbridge.ir.classical import TRUE, bit
from qbridge.ir.instructions import Assign, If, Measure
from qbridge.ir.module import Module, Register
from qbridge.ir.operations import phase, standard
from tests.support.qiskit_circuits import (
    CLIFFORD_NAMES,
    dynamic_circuits,
    exact_outcomes,
    static_circuits,
    symbolic_circuits,
)

BASIS = Target.from_configuration(["rz", "sx", "cx", "measure"])


def build(qubits, *calls, bits=0, phase=0):
    """Each call is the name of a method of `QuantumCircuit`, and its arguments."""
    circuit = QuantumCircuit(qubits, global_phase=phase)
    if bits:
        circuit.add_register(ClassicalRegister(bits, "c"))
    for name, *arguments in calls:
        getattr(circuit, name)(*arguments)
    return circuit


def respelled(circuit):
    return transpile(circuit, target=BASIS, optimization_level=0)


def module_of(circuit):
    return qbridge.to_program(circuit)._module


@settings(max_examples=25)
@given(static_circuits(standard_only=True), st.data())
def test_it_agrees_with_qiskits_matrices(circuit, data):
    other = respelled(circuit)
    assert equivalent(circuit, other)
    if other.data:
        del other.data[data.draw(st.integers(0, len(other.data) - 1))]
    first, second = Operator(circuit), Operator(other)
    assert equivalent(circuit, other) == (first == second)
    assert equivalent(other, circuit, up_to_global_phase=True) == first.equiv(second)


def test_the_global_phase_counts_unless_it_is_waived():
    rotation, gate = build(1, ("rz", 0.3, 0)), build(1, ("p", 0.3, 0))
    assert not equivalent(rotation, gate)
    assert equivalent(rotation, gate, up_to_global_phase=True)
    assert equivalent(build(1, ("rz", 0.3, 0), phase=0.15), gate)
    assert not equivalent(build(1, phase=1e-6), build(1))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([("cx", 0, 1)], [("cx", 1, 0)]),
        ([("rz", 0.3, 0)], [("rz", 0.3 + 1e-6, 0)]),
        ([("crz", 0.3, 0, 1)], [("cp", 0.3, 0, 1)]),
        ([("crx", 2 * pi, 0, 1)], []),
        ([("z", 0)], []),
        ([("h", 0), ("t", 0)], [("t", 0), ("h", 0)]),
        ([("reset", 0)], []),
    ],
)
def test_near_misses(first, second):
    assert not equivalent(build(2, *first), build(2, *second), up_to_global_phase=True)


def test_circuits_of_gates_need_the_same_number_of_qubits():
    assert not equivalent(build(2, ("x", 0)), build(3, ("x", 0)))


def test_forms_mix_and_timing_does_not_count():
    a, b = cirq.LineQubit.range(2)
    theirs = cirq.Circuit(cirq.X(b) ** 0.5, cirq.CNOT(b, a))
    assert equivalent(theirs, build(2, ("sx", 1), ("barrier",), ("delay", 4, 0), ("cx", 1, 0)))
    assert equivalent(theirs, "version 3\nqubit[2] q\nX90 q[1]\nCNOT q[1], q[0]")
    assert not equivalent(theirs, "version 3\nqubit[2] q\nRx(pi/2) q[1]\nCNOT q[1], q[0]")


def two_fourier_transforms(count):
    """Alike in no part, so that nothing cancels."""
    forward = build(count, ("append", QFTGate(count), range(count)))
    return forward, forward.inverse().decompose().power(3)


def test_random_states_find_a_difference_in_one_corner():
    first, second = two_fourier_transforms(13)
    assert equivalent(first, second)
    second.mcp(2e-7, list(range(12)), 12)
    assert not equivalent(first, second, up_to_global_phase=True)


def test_wide_circuits_are_decided_where_they_match_gate_by_gate():
    ladder = build(200, *[("rzz", 0.1 + i / 99, i, i + 1) for i in range(199)], ("ccx", 5, 90, 7))
    other = respelled(ladder)
    assert equivalent(ladder, other) and equivalent(other, ladder)
    other.data.insert(300, build(200, ("rx", 1e-6, 100)).data[0])
    assert not equivalent(ladder, other)


def ghz_in_two_ways(count):
    """A chain of CNOTs, and the same chain turned round between Hadamards."""
    chain = build(count, ("h", 0), *[("cx", i, i + 1) for i in range(count - 1)])
    other = build(count, *[("h", i) for i in range(1, count)])
    for i in range(count - 1):
        other.cx(i + 1, i)
    other.h(range(count))
    return chain, other


def test_clifford_circuits_of_any_width_with_their_phase():
    chain, other = ghz_in_two_ways(300)
    assert equivalent(chain, other)
    # (SH)³ is a phase of π/4, which no tableau shows.
    for _ in range(3):
        other.h(150)
        other.s(150)
    assert not equivalent(chain, other)
    assert equivalent(chain, other, up_to_global_phase=True)
    other.global_phase = -pi / 4
    assert equivalent(chain, other)
    other.z(299)
    assert not equivalent(chain, other, up_to_global_phase=True)
    chain.measure_all()
    other.measure_all()
    assert equivalent(chain, other)
    other.data.insert(0, build(300, ("z", 0)).data[0])
    assert not equivalent(chain, other)


@given(static_circuits(max_gates=20, names=CLIFFORD_NAMES))
def test_the_phase_of_a_clifford_circuit_is_that_of_its_matrix(circuit):
    qubits = range(circuit.num_qubits)
    clifford = as_clifford(flatten(module_of(circuit), {}, qubits, ()), qubits)
    assert clifford.amplitude_of_zeros(WorkBudget()) == pytest.approx(
        Operator(circuit).data[0, 0], abs=1e-9
    )
    assert clifford.is_identity(WorkBudget()) == Operator(circuit).equiv(np.eye(2 ** len(qubits)))


def test_a_gate_that_is_nearly_clifford_is_not_taken_for_one():
    chain, other = ghz_in_two_ways(40)
    other.rz(1e-6, 3)
    assert as_clifford(flatten(module_of(other), {}, range(40), ()), range(40)) is None
    assert not equivalent(chain, other)


@settings(max_examples=10)
@given(symbolic_circuits())
def test_symbols_match_by_name(circuit):
    other = respelled(circuit)
    assert equivalent(circuit, other)
    other.rz(1e-4 * Parameter("new"), 0)
    assert not equivalent(circuit, other)


def test_formulas_are_compared_at_negative_large_and_allowed_values():
    t, u = Parameter("t"), Parameter("u")

    def same(first, second):
        return equivalent(build(1, ("rx", first, 0)), build(1, ("rx", second, 0)))

    assert not same(t, u)
    assert not same(abs(t), t)
    assert not same(t.sin().arcsin(), t)
    assert same(t.log() + u.log() + t.arccos(), (t * u).log() + pi / 2 - t.arcsin())
    with pytest.raises(qbridge.LimitError, match="angles are real"):
        same((-1 - t * t).log(), t)


def teleportation(correct_z=True):
    circuit = build(3, ("reset", [1, 2]), ("h", 1), ("cx", 1, 2), ("cx", 0, 1), ("h", 0), bits=2)
    circuit.measure([0, 1], [0, 1])
    with circuit.if_test((circuit.clbits[1], 1)):
        circuit.x(2)
    with circuit.if_test((circuit.clbits[0], correct_z)):
        circuit.z(2)
    return circuit


def test_the_state_left_in_each_branch_counts():
    deferred = build(3, ("reset", [1, 2]), ("h", 1), ("cx", 1, 2), ("cx", 0, 1), ("h", 0), bits=2)
    deferred.cx(1, 2)
    deferred.cz(0, 2)
    deferred.measure([0, 1], [0, 1])
    assert equivalent(teleportation(), deferred)
    assert not equivalent(teleportation(correct_z=False), deferred)


def test_bits_match_by_name_and_place():
    def measured(*pairs, before=()):
        return build(2, ("ry", 0.4, 0), *before, *[("measure", *each) for each in pairs], bits=2)

    plain = measured((0, 0), (1, 1))
    assert equivalent(plain, measured((1, 1), (0, 0), before=[("t", 0), ("cz", 0, 1)]))
    assert equivalent(plain, measured((1, 0), (0, 0), (1, 1)))
    assert not equivalent(plain, measured((0, 1), (1, 0)))
    assert not equivalent(plain, measured((0, 0)))
    assert not equivalent(measured((0, 0)), measured((0, 0), before=[("cz", 0, 1)]))
    renamed = QuantumCircuit(QuantumRegister(2), ClassicalRegister(2, "d")).compose(plain)
    assert not equivalent(plain, renamed)


def until_success(angle):
    circuit = build(2, ("reset", 1), ("x", 1), ("measure", 1, 0), bits=1)
    with circuit.while_loop((circuit.clbits[0], 1)):
        circuit.reset(1)
        circuit.ry(2.0, 1)
        circuit.measure(1, 0)
        circuit.rz(angle, 0)
    return circuit


def test_a_loop_until_success_is_summed():
    assert equivalent(until_success(0), build(2, ("reset", 1), bits=1))
    assert not equivalent(until_success(1e-6), build(2, ("reset", 1), bits=1))


def test_a_loop_that_never_ends_is_not_guessed_at(monkeypatch):
    monkeypatch.setattr("qbridge.equivalence.branching.simulator._MAX_ITERATIONS", 50)
    circuit = build(1, ("measure", 0, 0), bits=1)
    with circuit.while_loop((circuit.clbits[0], 1)):
        circuit.h(0)
    with pytest.raises(qbridge.LimitError, match="still be running"):
        equivalent(circuit, build(1, ("measure", 0, 0), bits=1))


def test_noise_is_compared_as_a_channel():
    def dephased(chance):
        channel = Kraus([np.sqrt(1 - chance) * np.eye(2), np.sqrt(chance) * np.diag([1, -1])])
        return build(1, ("append", channel, [0]))

    projections = build(1, ("append", Kraus([np.diag([1, 0]), np.diag([0, 1])]), [0]))
    assert equivalent(dephased(0.5), projections)
    assert not equivalent(dephased(0.5 + 1e-6), projections)
    plain = module_of(build(1, ("x", 0)))
    assert not equivalent(
        qbridge.Program(plain), qbridge.Program(replace(plain, depolarizing=0.01))
    )


@settings(max_examples=25)
@given(dynamic_circuits(unbounded=True, classical=True), st.data())
def test_it_agrees_with_the_exact_outcomes_of_dynamic_circuits(circuit, data):
    lowered = qbridge.to_qiskit(qbridge.to_program(circuit))
    assert equivalent(circuit, lowered)
    place = data.draw(st.integers(1, len(lowered.data) - 1))
    lowered.data.insert(place, build(3, ("ry", 0.3, data.draw(st.integers(0, 2)))).data[0])
    first, second = exact_outcomes(circuit), exact_outcomes(lowered)
    alike = all(abs(first.get(key, 0) - second.get(key, 0)) < 1e-9 for key in first | second)
    assert same_behaviour(module_of(circuit), module_of(lowered), up_to_global_phase=False) == alike
    assert alike or not equivalent(circuit, lowered)


def test_hidden_helpers_start_at_zero_and_are_discarded():
    def with_helper(*body):
        registers = Register("q", (0, 1)), Register("helper", (2,), hidden=True)
        return qbridge.Program(Module(3, 0, registers, (), body))

    compute, turn = standard("ccx", 0, 1, 2), standard("p", 2, parameters=[0.4])
    direct = build(2, ("cp", 0.4, 0, 1))
    assert equivalent(with_helper(compute, turn, compute), direct)
    assert not equivalent(with_helper(compute, turn, compute, phase(0.1)), direct)
    assert not equivalent(with_helper(compute, turn), direct)
    assert equivalent(with_helper(compute, turn, compute, standard("h", 2)), direct)


def test_a_branch_that_is_not_left_to_chance_keeps_the_phase():
    scratch = (Register("scratch", (0,), hidden=True),)
    body = Assign((0,), TRUE), If(bit(0), (phase(0.5), standard("x", 0)))
    program = qbridge.Program(Module(1, 1, (), scratch, body))
    assert equivalent(program, build(1, ("x", 0), phase=0.5))
    assert not equivalent(program, build(1, ("x", 0)))


def test_an_opaque_gate_is_equal_only_to_itself():
    def using(name, **more):
        return build(1, ("h", 0), ("append", Gate(name, 1, []), [0]), **more)

    assert equivalent(using("pulse"), using("pulse"))
    assert not equivalent(using("pulse"), using("pulse", phase=1))
    with pytest.raises(qbridge.LimitError, match="opaque gate 'pulse'"):
        equivalent(using("pulse"), using("other"))


@pytest.mark.parametrize("language", ["cqasm", "cqasm1", "qasm2", "toy", "lambdaq"])
def test_text_with_helpers_and_scratch_bits_is_verified(language):
    def branching(angle):
        circuit = build(2, ("ry", 1.0, 0), ("ry", angle, 1), ("measure", 0, 1), bits=2)
        with circuit.if_test((circuit.clbits[1], 1)):
            circuit.measure(1, 1)
        circuit.measure(0, 0)
        return circuit

    text = qbridge.loads(qbridge.dumps(branching(0.4), language), language)
    for angle, verdict in [(0.4, True), (0.41, False)]:
        modules = module_of(branching(angle)), text._module
        assert same_behaviour(*modules, up_to_global_phase=False, language=language) == verdict
        if language in ("cqasm", "qasm2"):
            assert equivalent(branching(angle), text) == verdict


def test_a_conversion_is_matched_by_position_and_may_append_helpers():
    original = build(2, ("ry", Parameter("θ"), 0), ("measure", 0, 1), ("cx", 0, 1), bits=2)

    def verified(*calls):
        converted = QuantumCircuit(QuantumRegister(3, "r"), ClassicalRegister(3, "b"))
        converted.compose(build(3, ("ry", Parameter("t"), 0), *calls, bits=3), inplace=True)
        return same_behaviour(module_of(original), module_of(converted), up_to_global_phase=False)

    assert verified(("cx", 0, 2), ("cx", 0, 1), ("measure", 2, 1), ("measure", 0, 2))
    assert not verified(("cx", 0, 2), ("cx", 0, 1), ("measure", 2, 0))


def test_a_conversion_of_gates_may_end_by_measuring():
    original = module_of(build(2, ("initialize", random_statevector(2, seed=1), 0), ("cx", 0, 1)))
    converted = replace(original, num_bits=1, body=(*original.body, Measure(1, 0)))
    assert same_behaviour(original, converted, up_to_global_phase=False)
    flipped = replace(converted, body=(*original.body, standard("z", 0), Measure(1, 0)))
    assert not same_behaviour(original, flipped, up_to_global_phase=False)


def ansatz(order):
    vector, circuit = ParameterVector("θ", 11), QuantumCircuit(2)
    circuit.rx(Parameter("t"), 1)
    for index in order:
        circuit.cry(vector[index], index % 2, 1 - index % 2)
    return circuit


def test_symbols_that_a_writer_renamed_still_match():
    circuit = ansatz(range(11))
    text = qbridge.dumps(circuit, "qasm3")
    assert equivalent(circuit, text) and equivalent(text, circuit)
    assert equivalent(text, qbridge.from_qasm3(text))
    assert not equivalent(ansatz([1, 0, *range(2, 11)]), text)
    assert not equivalent(circuit, text.replace("renamed from", "was"))


@pytest.mark.parametrize("language", ["qasm3", "qasm2", "cqasm", "cqasm1", "toy", "lambdaq"])
def test_registers_that_a_writer_renamed_still_match(language):
    def measured(*names):
        circuit = QuantumCircuit(QuantumRegister(2, "q"), *[ClassicalRegister(1, n) for n in names])
        circuit.cry(0.4, 0, 1)
        circuit.measure([0, 1], [0, 1])
        return circuit

    text = qbridge.dumps(measured("measure", "my bit"), language)
    assert equivalent(measured("measure", "my bit"), text)
    assert not equivalent(measured("my bit", "measure"), text)


def test_a_wide_register_matches_its_span_of_a_lambdaq_result():
    circuit = QuantumCircuit(QuantumRegister(4), ClassicalRegister(1), ClassicalRegister(3, "c"))
    circuit.cry(0.4, 0, 2)
    circuit.measure(range(4), range(4))
    text = qbridge.dumps(circuit, "lambdaq")
    assert equivalent(circuit, text)
    assert not equivalent(circuit, text.replace("result[1] to result[3]", "result[0] to result[2]"))


def test_cirq_keys_that_get_one_safe_name_are_told_apart():
    a, b = cirq.LineQubit.range(2)

    def measured(*pairs):
        return cirq.Circuit(cirq.measure(qubit, key=key) for qubit, key in pairs)

    circuit = measured((a, "x y"), (b, "x-y"))
    assert equivalent(circuit, measured((b, "x-y"), (a, "x y")))
    assert not equivalent(circuit, measured((a, "x-y"), (b, "x y")))
    assert not equivalent(measured((a, "x y")), measured((a, "x-y")))


def wide_circuit():
    circuit = QuantumCircuit(30)
    for layer in range(3):
        for qubit in range(30):
            circuit.u(0.1 * qubit + 0.2, 0.3 + layer, 0.7, qubit)
        for qubit in range(29):
            getattr(circuit, ("crx", "rzz", "cp")[(qubit + layer) % 3])(0.4, qubit, qubit + 1)
    circuit.mcx(list(range(6)), 9)
    return circuit


@pytest.mark.parametrize("basis", [["rz", "sx", "cz"], ["u", "ecr"]])
def test_a_wide_circuit_equals_its_translation_with_merged_gates(basis):
    circuit = wide_circuit()
    last = circuit.data.pop()
    compiled = transpile(circuit, basis_gates=basis, optimization_level=1)
    for each in (circuit, compiled):
        each.append(last)
        each.ry(0.3, 9)
    assert equivalent(circuit, compiled) and equivalent(compiled, circuit)
    compiled.global_phase += 1e-5
    assert not equivalent(circuit, compiled)
    assert equivalent(circuit, compiled, up_to_global_phase=True)
    circuit.data[103] = circuit.data[103].replace(params=[0.4 + 1e-5])
    assert not equivalent(circuit, compiled, up_to_global_phase=True)


@pytest.mark.parametrize("seed", range(6))
def test_cancelling_entanglers_keeps_the_difference_of_two_circuits(seed):
    first = random_circuit(4, 5, seed=seed)
    second = transpile(first, basis_gates=["u", "cx"], optimization_level=1)
    second.data.insert(
        len(second.data) // 2,
        random_circuit(1, 1, seed=seed).data[0].replace(qubits=second.qubits[:1]),
    )
    modules = map(module_of, (first, second))
    canceller = EntanglerCanceller()
    left = canceller.fronts(*[flatten(each, {}, range(4), []) for each in modules])
    a, b = (matrix_product(steps, range(4)) for steps in left)
    expected = Operator(first).data @ Operator(second).data.conj().T
    np.testing.assert_allclose(canceller.phase * a @ b.conj().T, expected, atol=1e-9)


def _with_inputs(statement):
    inputs = "".join(f"input float {name}; rz({name}) q; " for name in "abcd")
    return f'OPENQASM 3; include "stdgates.inc"; qubit q; {inputs}{statement}'


def test_a_root_of_a_gate_is_not_a_share_of_its_angle():
    root = _with_inputs("pow(0.5) @ p(a) q;")
    assert not equivalent(root, _with_inputs("p(a / 2) q;"))
    assert equivalent(root, qbridge.to_qiskit(root))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("pair", list(combinations(range(4), 2)))
def test_formulas_that_agree_for_some_signs_differ(pair, sign):
    symbols = ParameterVector("v", 4)
    product = symbols[pair[0]] * symbols[pair[1]]
    shared = [("rz", each, 0) for each in symbols]
    first, second = (build(1, *shared, ("rx", each, 0)) for each in (abs(product), sign * product))
    assert not equivalent(first, second)


def test_formulas_that_are_real_only_at_large_values():
    root = _with_inputs("rx(sqrt(a - 20)) q;")
    assert equivalent(root, root)
    assert not equivalent(root, _with_inputs("rx(sqrt(a - 21)) q;"))


@pytest.mark.parametrize("language", ["qasm3", "qasm2", "cqasm"])
def test_a_bit_beside_an_output_is_no_part_of_the_result(language):
    text = """include "stdgates.inc"; qubit[2] q; output bit o; bit c;
    ry(1) q[0]; c = measure q[0]; if (c) rx(%s) q[1]; o = measure q[1];"""
    written = qbridge.dumps(text % 2, language)
    assert equivalent(text % 2, written)
    assert not equivalent(text % 2.1, written)


@pytest.mark.parametrize(
    ("first", "second"),
    [("2**a * 2**b", "2**(a + b)"), ("exp(a)**2", "exp(2 * a)"), ("(a + b)**5", "(b + a)**5")],
)
def test_the_rounding_of_a_huge_angle_is_no_difference(first, second):
    assert equivalent(_with_inputs(f"rx({first}) q;"), _with_inputs(f"rx({second}) q;"))
    assert not equivalent(_with_inputs(f"rx({first}) q;"), _with_inputs(f"rx({second} + 1e-4) q;"))
