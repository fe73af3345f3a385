import math
import warnings
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.quantum_info import Operator

import qbridge
from qbridge.languages.cqasm.v3.gate_names import RESERVED
from qbridge.languages.cqasm.v3.syntax import GRAMMAR
from qbridge.limits import Limits
from qbridge.parsing.cache.statement_cache import StatementCache

HEADER = "version 3.0\nqubit[4] q\nbit[4] b\n"


def operations(text):
    circuit = qbridge.from_cqasm(HEADER + text)
    return [
        (each.name, *(circuit.find_bit(bit).index for bit in each.qubits + each.clbits))
        for each in circuit.data
    ]


def test_the_circuit_is_what_a_qiskit_user_would_write():
    data, spare, out = (
        QuantumRegister(2, "data"),
        QuantumRegister(1, "H"),
        ClassicalRegister(2, "o"),
    )
    expected = QuantumCircuit(data, spare, out)
    expected.sx(data[1])
    expected.cp(0.25, data[1], spare)
    expected.crz(4.0, spare, data[0])
    expected.sdg(data)
    expected.barrier(data)
    expected.delay(5, spare, unit="dt")
    expected.reset(spare)
    expected.measure(data[::-1], out)
    circuit = qbridge.from_cqasm(
        """version 3; qubit[2] data; init data; X90 data[1]; qubit H; bit[2] o
        CR(0.25) data[1], H; ctrl.Rz(4.) H, data[0]; inv.S data
        barrier data; wait(5) H; reset H; o = measure data[1, 0]"""
    )
    assert circuit == expected
    assert list(circuit.metadata) == ["qbridge"]
    assert "data_1" in str(circuit.draw())
    assert transpile(circuit.compose(circuit), basis_gates=["u", "cx"]).count_ops()["measure"] == 4


def test_the_smallest_program():
    assert qbridge.from_cqasm("version 3.0") == QuantumCircuit()


@pytest.mark.parametrize(
    "text",
    [
        "X q[2]; CNOT q[2], q[0];",
        "X q[2]\n\n;;\nCNOT\tq[2],q[0]",
        "X \\\n q[2]\nCNOT q[2], \\  \n q[0]",
        "X q[2] /* one\ntwo */ CNOT q[2], /* ; // \n */ q[0]",
        "/* a */ X q[2] // b /* ; H q\n/**/ CNOT q[2], q[0] /* c */ // d",
        "X(q[2]); CNOT q[1 + 1], q[false]",
    ],
)
def test_layout_and_comments(text):
    assert operations(text) == [("x", 2), ("cx", 2, 0)]


def test_a_bare_measure_writes_meas_at_the_qubits_number():
    text = "version 3\nqubit[2] q\nX q[1]\nmeasure q[1]\nqubit[2] r\nX r[0]\nmeasure r[0], r[1]"
    assert qbridge.run(text, shots=5).counts == {"0110": 5}


def test_a_bare_measure_leaves_a_declared_meas_alone():
    program = qbridge.loads("version 3; qubit[2] q; bit meas; measure q")
    assert program.bit_registers == {"meas": 1, "meas_1": 2}


@pytest.mark.parametrize(
    ("measure", "axis"),
    [
        ("measureX", (1, 0, 0)),
        ("measureY", (0, 1, 0)),
        ("measureZ", (0, 0, 1)),
        ("measure(0, 0, -3)", (0, 0, -1)),
        ("measure(-2, 3, 6)", (-2 / 7, 3 / 7, 6 / 7)),
    ],
)
def test_an_axis_measurement_projects_on_its_eigenstates(measure, axis):
    circuit = qbridge.from_cqasm(f"version 3; qubit q; bit b; b = {measure} q")
    projector = np.eye(2)
    for each in circuit.data:
        step = np.diag([1, 0]) if each.name == "measure" else Operator(each.operation).data
        projector = step @ projector
    x, y, z = axis
    plus_one = (np.eye(2) + np.array([[z, x - 1j * y], [x + 1j * y, -z]])) / 2
    np.testing.assert_allclose(projector, plus_one, atol=1e-12)


@pytest.mark.parametrize(
    ("gate", "same"),
    [
        ("pow(.5).X", "X90"),
        ("pow(.5).inv.X", "X90"),
        ("pow(.5).inv.Z", "S"),
        ("pow(.5).pow(2).X", "I"),
        ("pow(.5).Rn(0, 0, 1, pi, pi / 2)", "S"),
        ("Rn(3, 0, 4, 1., .2)", "Rn(.6, 0, .8, 1., .2)"),
    ],
)
def test_where_the_tools_disagree(gate, same):
    a, b = (Operator(qbridge.from_cqasm(f"version 3; qubit q; {g} q")) for g in (gate, same))
    assert a == b


def test_an_angle_is_never_wrapped():
    circuit = qbridge.from_cqasm("version 3; qubit[2] q; ctrl.Rx(2 * pi) q[0], q[1]")
    assert circuit.data[0].params == [math.tau]


def test_asm_is_a_labelled_barrier_and_its_text_is_kept():
    code = "\n a; b // ‘c’ /* −1\n"
    text = f"{HEADER}X q[0]\nasm(Rydberg) '''{code}'''\nX q[0]"
    middle = qbridge.from_cqasm(text).data[1]
    assert middle.name == "barrier"
    assert "Rydberg" in middle.label
    assert qbridge.loads(text)._module.body[1].text == code


def test_the_error_of_the_design(tmp_path):
    path = tmp_path / "bell.cq"
    path.write_text(HEADER + "h q[0]\n")
    with pytest.raises(qbridge.SourceError) as caught:
        qbridge.from_cqasm(path)
    assert str(caught.value) == (
        "error: unknown gate 'h'\n"
        f" --> {path}:4:1\n"
        "4 | h q[0]\n"
        "  | ^ gate names are case-sensitive: did you mean 'H'?"
    )


@pytest.mark.parametrize(
    ("line", "column", "words"),
    [
        ("CNOT q[1], q[1]", 12, "'q[1]' is used twice"),
        ("CNOT q[0], q[1:2]", 12, "differ in size"),
        ("X q[0:4]", 7, "index 4 is out of range"),
        ("X q[-1]", 5, "index -1 is out of range"),
        ("X q[2:1]", 5, "runs backwards"),
        ("X q[1.0]", 5, "must be an integer"),
        ("CRk(2**2) q[0], q[1]", 5, "'**' always gives a float"),
        ("inv.CNOT q[0], q[1]", 1, "takes a one-qubit gate"),
        ("ctrl.ctrl.X q[0], q[1], q[2]", 1, "only once"),
        ("CX q[0], q[1]", 1, "did you mean 'CNOT'"),
        ("Rx(1,57) q[0]", 3, "decimal comma"),
        ("Rx q[0]", 1, "write Rx(θ)"),
        ("Rn(0, 0, 0, 1, 1) q", 1, "no direction"),
        ("b = measure(0, 0, 0) q", 5, "no direction"),
        ("CNOT q[0] q[1]", 11, "put a comma"),
        ("qubit pi", 7, "is a constant"),
        ("qubit wait", 7, "reserved word"),
        ("qubit s; X s[0]", 14, "takes no index"),
        ("rx q[0], 1.57", 10, "cQASM 1 syntax"),
        ("prep_z q[0]", 1, "cQASM 1 syntax"),
        ("{ X q[0] | Y q[1] }", 1, "cQASM 1 syntax"),
        ("X q[0] # note", 8, "comments start with //"),
        ("X q[0] /* note", 8, "never closed"),
        ("measure q[0] -> b[0]", 14, "this is OpenQASM"),
        ("X q[0]; init q", 14, "use 'reset'"),
    ],
)
def test_errors_say_where_and_why(line, column, words):
    with pytest.raises(qbridge.SourceError) as caught:
        qbridge.loads(HEADER + line)
    assert (caught.value.line, caught.value.column) == (4, column)
    assert words in str(caught.value)


@pytest.mark.parametrize("word", sorted(RESERVED))
def test_the_writers_reserved_words_are_the_grammars(word):
    with pytest.raises(qbridge.ParseError):
        qbridge.loads(f"version 3; qubit {word}")
    assert qbridge.loads(f"version 3; qubit {word}_").num_qubits == 1


def test_independent_faults_come_in_one_pass_and_do_not_cascade():
    with pytest.raises(qbridge.SourceError) as caught:
        qbridge.loads(HEADER + "X q[1]\nX q[9]\nqubit[0] r\nX r\nH q[\nX s\nY s")
    assert [error.line for error in caught.value.errors] == [5, 6, 8, 9]


TEMPLATES = [
    "X q[{i}]",
    "X90 q[{i}] // {f}",
    "CNOT q[{i}], q[{j}]",
    "Rx({f}) q[{i}]",
    "Rx(-{f}) q[{i}]",
    "Rx({i}/{j}) q[{j}]",
    "U({f}, {i}, 1/{f}) q[{j}]",
    "CR(log({f})) q[{i}], q[{j}]",
    "ctrl.pow({f}).inv.Y q[{i}:{j}], r1[{i}:{j}]",
    "X r{j}[{i}]",
    "/* {i} */ X q[{j}]",
    "X q[{i}] /* */ Y q[{j}]",
    "X q[{i}]  Y q[{j}]",
    "b[{i}] = measure({i}, 0, {j}) q[{j}]",
    "measure q[{i}]",
    "wait({i} - {j}) q[{i}, {j}]",
    "init q[{i}]",
    "qubit[{i}] r{j}",
    "X q[{f}]",
]
_indices = st.sampled_from(["0", "1", "2", "3", "03", "4", "10"])
_floats = st.sampled_from(["0.5", "12.25", "0.0", "1.e3", "2e-3", ".5", "1.0e999", "3", "1.2.3"])
_fillings = st.fixed_dictionaries({"i": _indices, "j": _indices, "f": _floats})
_texts = st.lists(
    st.tuples(st.sampled_from(TEMPLATES), st.lists(_fillings, min_size=2, max_size=6)), max_size=3
).map(lambda runs: "\n".join(shape.format(**each) for shape, fills in runs for each in fills))


def outcome(text):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = qbridge.loads(text)._module.body
        except qbridge.QBridgeError as error:
            result = str(error)
    return result, [str(each.message) for each in caught]


@settings(max_examples=300)
@given(_texts)
def test_the_cached_route_equals_the_plain_one(body):
    text = HEADER + "qubit[11] r1\n" + body
    with patch.object(StatementCache, "enabled", False):
        plain = outcome(text)
    assert outcome(text) == plain


def test_the_grammar_runs_once_for_each_shape():
    text = HEADER + "".join(f"Rx({i / 7}) q[{i % 4}] // {'x' * i}\n" for i in range(200))
    with patch.object(GRAMMAR, "parse", wraps=GRAMMAR.parse) as parse:
        assert len(qbridge.loads(text)._module.body) == 200
    assert parse.call_count == 4


_pieces = ["X q[0]", "X", " ", "q", "\n", ";", "/*", "*/", "//", "\\", "'''", "asm(A)", "\\\n"]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(_pieces), max_size=8).map("".join))
def test_splitting_into_statements_agrees_with_the_whole_grammar(body):
    def faults(read):
        try:
            read(HEADER + body)
        except qbridge.SourceError as error:
            return any(isinstance(each, qbridge.ParseError) for each in error.errors)
        return False

    assert faults(qbridge.loads) == faults(lambda text: GRAMMAR.parse("program", text, 0, Limits()))
