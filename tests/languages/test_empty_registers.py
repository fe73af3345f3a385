import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3

import qbridge
from qbridge.api.languages import LANGUAGES

HEAD = 'OPENQASM 3; include "stdgates.inc"; qubit[0] e; qubit[2] q; bit[0] d; bit[2] c;'


def with_empty_registers():
    circuit = QuantumCircuit(
        QuantumRegister(0, "e"),
        QuantumRegister(2, "q"),
        ClassicalRegister(0, "d"),
        ClassicalRegister(2, "c"),
    )
    circuit.x(1)
    circuit.measure([0, 1], [0, 1])
    return circuit


@pytest.mark.parametrize("write", [qasm2.dumps, qasm3.dumps])
def test_what_qiskit_writes_is_read(write):
    circuit = with_empty_registers()
    assert qbridge.to_qiskit(write(circuit)) == circuit
    # Aer, too, leaves a space for the empty register.
    assert qbridge.run(write(circuit), shots=2).counts == {"10 ": 2}


@pytest.mark.parametrize(("language", "read"), [("qasm2", qasm2.loads), ("qasm3", qasm3.loads)])
def test_openqasm_keeps_them_in_their_places(language, read):
    circuit = with_empty_registers()
    circuit.add_register(ClassicalRegister(0, "last"))
    text = qbridge.dumps(circuit, language)
    assert read(text) == qbridge.to_qiskit(text) == circuit
    assert qbridge.run(text, shots=2).counts == {" 10 ": 2}


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_writer_takes_them(language):
    written = qbridge.to_qiskit(qbridge.dumps(with_empty_registers(), language), language=language)
    assert written.count_ops()["measure"] == 2


@pytest.mark.parametrize(
    ("statements", "first_bit"),
    [
        ("x e; cx q[0], e; reset e; barrier e; delay[1dt] e;", 0),
        ("d = measure e; measure e -> d; measure e;", 0),
        ("for bit b in d { x q[0]; }", 0),
        ("if (d) x q[0];", 0),
        ("def g(qubit[0] a, int i) { bit[0] z; x a[i]; z[i] = 1; }", 0),
        ("d = rotl(~d, 1); if (d == 0) x q[0];", 1),
        ("let a = e ++ q; x a[0];", 1),
        ("def f(qubit[0] a) -> bit[0] { return measure a; } d = f(e);", 0),
    ],
)
def test_statements_on_them_touch_nothing_else(statements, first_bit):
    program = qbridge.loads(f"{HEAD} {statements} x q[1]; c = measure q;")
    assert set(qbridge.to_qiskit(program).count_ops()) == {"x", "measure"}
    assert qbridge.run(program, shots=1).bits["c"].tolist() == [[first_bit, 1]]
