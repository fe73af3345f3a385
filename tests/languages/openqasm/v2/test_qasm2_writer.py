"""Written OpenQASM 2, judged by Qiskit's strict reader."""

import random
from math import pi

import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2
from qiskit.circuit import Gate, Parameter, Qubit
from qiskit.quantum_info import Operator

import qbridge
from qbridge.ir.gate_table import GATES
from qbridge.ir.operations import standard
from tests.support.branches import assert_same_distribution, distribution, unitary_of
from tests.support.qiskit_circuits import static_circuits
from tests.support.random_modules import module_of, random_dynamic_module

HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'


def strictly(circuit):
    return qasm2.loads(qbridge.dumps(circuit, "qasm2"), strict=True)


@given(static_circuits())
def test_a_circuit_keeps_its_matrix_up_to_a_phase(circuit):
    text = qbridge.dumps(circuit, "qasm2")
    assert qasm2.loads(text, strict=True).qregs == circuit.qregs
    assert Operator(qasm2.loads(text, strict=True)).equiv(circuit)
    assert Operator(QuantumCircuit.from_qasm_str(text)).equiv(circuit)
    assert Operator(qbridge.from_qasm2(text)).equiv(circuit)


@pytest.mark.parametrize("name", GATES)
def test_every_standard_gate(name):
    gate = GATES[name]
    angles = [0.3, -1.1, 2.5, 0.9][: gate.num_parameters]
    body = (standard(name, *[2, 0, 3, 1][: gate.num_qubits], parameters=angles),)
    assert Operator(strictly(qbridge.Program(module_of(body, 4)))).equiv(unitary_of(body, 4))


def test_random_dynamic_modules_keep_their_distribution():
    modules = [random_dynamic_module(random.Random(seed), size=2) for seed in range(60)]
    pairs = [(module, strictly(qbridge.Program(module))) for module in modules]
    small = [(module, c) for module, c in pairs if c.num_qubits <= 6 and c.num_clbits <= 12]
    assert len(small) >= 25
    for module, circuit in small:
        assert [(each.name, each.size) for each in circuit.cregs[:2]] == [("a", 2), ("b", 1)]
        found = distribution(qbridge.to_program(circuit)._module, range(3))
        assert_same_distribution(found, distribution(module, range(3)))


def test_a_program_that_needs_no_rewriting_comes_back_as_it_was():
    text = HEAD + (
        "gate g(w) q0,q1 {\n  rz(-w/2.0) q1;\n  barrier q0,q1;\n}\nopaque device(p0) q0;\n"
        "qreg b[2];\nqreg a[1];\ncreg c[2];\ng(3*pi/4) a[0],b[1];\ng(1.0e-20) b[0],b[1];\n"
        "measure a[0] -> c[1];\nif(c==2) U(0,pi,0.1) b[0];\nif(c==2) reset a[0];\n"
        "if(c==0) measure b[0] -> c[0];\ndevice(-pi/2) b[0];\n"
    )
    assert qbridge.dumps(text, "qasm2") == text


@given(
    st.floats(allow_nan=False, allow_infinity=False)
    | st.builds(lambda a, b: a * pi / b, st.integers(-40, 40), st.integers(1, 19))
)
def test_an_angle_keeps_every_digit(value):
    circuit = QuantumCircuit(1)
    circuit.rz(value, 0)
    assert strictly(circuit).data[0].params == [value]


_FORMULAS = st.recursive(
    st.sampled_from(["a", "b", "a", "b", "2", "-3", "pi/2", "-pi/4"]),
    lambda inner: st.one_of(
        st.builds("({}){}({})".format, inner, st.sampled_from("+-*"), inner),
        st.builds("({})/(2+cos({}))".format, inner, inner),
        st.builds("({})/({})".format, inner, st.sampled_from(["a", "-b", "a*b", "a/b", "pi/2"])),
        st.builds("{}({})".format, st.sampled_from(["-", "sin", "atan"]), inner),
        st.builds("({})^2".format, inner),
        st.builds("sqrt(ln(1+exp(a^-cos({}))))".format, inner),
    ),
    max_leaves=6,
)


@given(_FORMULAS)
def test_a_formula_in_a_definition_keeps_its_value(formula):
    text = f"{HEAD}gate f(a,b) x {{ rx({formula}) x; }}"
    text += "gate g(t) x { f(t,-1.3) x; } qreg q[1]; g(0.7) q;"
    assert Operator(strictly(text)) == Operator(QuantumCircuit.from_qasm_str(text))


def test_names_are_made_safe():
    false_swap = QuantumCircuit(2, name="swap")
    false_swap.x(0)
    circuit = QuantumCircuit(QuantumRegister(1, "x"), [Qubit()], QuantumRegister(1, "Big"))
    circuit.add_register(ClassicalRegister(2, 'a"\nb'), ClassicalRegister(1, "if"))
    circuit.append(false_swap.to_gate(), [1, 2])
    circuit.swap(0, 1)
    text = qbridge.dumps(circuit, "qasm2")
    for back in (qasm2.loads(text, strict=True), QuantumCircuit.from_qasm_str(text)):
        assert [each.name for each in back.qregs + back.cregs] == ["x_1", "q", "big", "a_b", "if_1"]
        assert Operator(back) == Operator(circuit)
    assert "// The register 'if' is if_1.\n" in text


def test_overlapping_registers_are_explained():
    whole = ClassicalRegister(3, "c")
    circuit = QuantumCircuit(
        QuantumRegister(1), whole, ClassicalRegister(name="d", bits=whole[:0:-1])
    )
    assert strictly(circuit).cregs == [whole]
    assert "// The register 'd' is c[2], c[1].\n" in qbridge.dumps(circuit, "qasm2")


def test_a_delay_in_dt_survives_and_another_is_noted():
    circuit = QuantumCircuit(1)
    circuit.delay(160, 0)
    assert qbridge.from_qasm2(qbridge.dumps(circuit, "qasm2")) == circuit
    circuit.delay(2, 0, unit="us")
    with pytest.warns(qbridge.LossWarning, match="a delay in seconds"):
        assert qbridge.dumps(circuit, "qasm2").endswith("barrier q[0];\n")
    assert Operator(strictly(circuit)) == Operator.from_label("I")


def test_what_the_language_cannot_hold():
    symbolic, modified, looping = (QuantumCircuit(2, 1) for _ in range(3))
    symbolic.rx(Parameter("t"), 0)
    modified.append(Gate("device", 1, []).control(1, annotated=True), [0, 1])
    with looping.while_loop((0, False)):
        looping.h(0)
        looping.measure(0, 0)
    for cause, circuit in {"'t'": symbolic, "'device'": modified, "loop": looping}.items():
        with pytest.raises(qbridge.UnsupportedError, match=cause):
            qbridge.dumps(circuit, "qasm2")


def test_an_error_model_is_left_out_with_a_warning():
    noisy = "version 1.0\nqubits 1\nerror_model depolarizing_channel, 0.1\nx q[0]"
    with pytest.warns(qbridge.QBridgeWarning, match="error model is left out"):
        qbridge.dumps(noisy, "qasm2")
