import re
import warnings
from math import pi, sqrt

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator, random_unitary

import qbridge
from qbridge import LimitError, ParseError, QBridgeWarning, SourceError, UnsupportedError
from qbridge.ir.instructions import Assign, Barrier, Delay, For
from qbridge.ir.walk import walk
from tests.support.branches import assert_same_distribution, distribution
from tests.support.corpus import EXAMPLES


def program(body, qubits=3, version="1.2"):
    return f"version {version}\nqubits {qubits}\n{body}\n"


def module_of(body, **header):
    return qbridge.loads(program(body, **header))._module


def assert_bits(body, expected):
    """`expected` maps strings of b[0], b[1], b[2] to their chances."""
    found = distribution(module_of(body), range(3))
    assert_same_distribution(found, {tuple(map(int, key)): p for key, p in expected.items()})


def assert_gates(body, *calls):
    expected = QuantumCircuit(3)
    for name, *arguments in calls:
        getattr(expected, name)(*arguments)
    assert Operator(qbridge.from_cqasm(program(body))) == Operator(expected)


@pytest.mark.parametrize(
    ("text", "call"),
    [
        *[(f"{name} q[1]", (name, 1)) for name in "hxyzst"],
        ("i q[1]", ("id", 1)),
        ("sdag q[1]", ("sdg", 1)),
        ("tdag q[1]", ("tdg", 1)),
        *[(f"r{axis} q[2], 0.3", (f"r{axis}", 0.3, 2)) for axis in "xyz"],
        ("x90 q[0]", ("rx", pi / 2, 0)),
        ("mx90 q[0]", ("rx", -pi / 2, 0)),
        ("y90 q[0]", ("ry", pi / 2, 0)),
        ("my90 q[0]", ("ry", -pi / 2, 0)),
        ("cnot q[2], q[0]", ("cx", 2, 0)),
        ("cz q[2], q[0]", ("cz", 2, 0)),
        ("swap q[2], q[1]", ("swap", 2, 1)),
        ("toffoli q[2], q[0], q[1]", ("ccx", 2, 0, 1)),
        ("cr q[2], q[0], 1", ("cp", 1, 2, 0)),
        ("rx90 q[0]", ("rx", pi / 2, 0)),
        ("ym90 q[0]", ("ry", -pi / 2, 0)),
        ("x45 q[0]", ("rx", pi / 4, 0)),
        ("xm45 q[0]", ("rx", -pi / 4, 0)),
        ("ry180 q[0]", ("ry", pi, 0)),
        ("cr(1.2) q[0], q[1]", ("cp", 1.2, 0, 1)),
        ("crk(2) q[0], q[1]", ("cp", pi / 2, 0, 1)),
        ("rz q[0], 1e-05", ("rz", 1e-5, 0)),
        ("CNOT Q1, q0", ("cx", 1, 0)),
        ("rx /* here\n*/ q[1], \\\n .5 # so", ("rx", 0.5, 1)),
        ('x q[1] @a.b(1, "#;\n", {| "c": [";"] |}, [1, 2; 3, 4]) @c.d', ("x", 1)),
    ],
)
def test_a_gate_has_qiskits_matrix_and_phase(text, call):
    assert_gates(text, call)


@pytest.mark.parametrize(
    ("k", "angle"), [(1, pi), (2, pi / 2), (3, pi / 4), (0, 0), (-5000, 0), (5000, 0)]
)
def test_crk_turns_by_two_pi_over_two_to_the_k(k, angle):
    assert_gates(f"crk q[1], q[2], {k}", ("cp", angle, 1, 2))


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1/2", 0.5),
        ("-7//2", -4),
        ("-7%3", 2),
        ("-2**2", 4),
        ("2**3**2", 512),
        ("1-2-3", -4),
        ("1+2<<2", 12),
        ("-8>>1", -4),
        ("-1>>>61", 7),
        ("(6&3^1|8)", 11),
        ("~5", -6),
        ("1<2 == true && !false ^^ true || 2.5 >= 3 ? 1 : 2", 2),
        ("false ? 1 : true ? 2 : 3", 2),
        ("log(eu) + cos(PI)", 0),
        ("imag(conj(complex(1, 2)) * im)", 1),
        ("arg(polar(2, 0.3)) + norm(3 + 4*im)", 25.3),
        ("imag(sqrt(-4 + 0*im))", 2),
        ("abs(-3) // 2", 1),
        ("+".join(["1"] * 10_000), 10_000),
    ],
    ids=lambda each: str(each)[:20],
)
def test_arithmetic(expression, value):
    assert module_of(f"rx q[0], {expression}").body[0].parameters == (pytest.approx(value),)


def test_lists_are_paired_in_written_order():
    body = module_of("cnot q[3,0:1], q[2,5,4]\nh q", qubits=6).body
    assert [each.qubits for each in body] == [(3, 2), (0, 5), (1, 4), *[(i,) for i in range(6)]]


def test_bundles_run_in_written_order():
    text = "h q[0] | s q[0]\n{ t q[1] | h q[1]\n cnot q[1], q[(2|0)]; x q[0] }"
    assert_gates(text, ("h", 0), ("s", 0), ("t", 1), ("h", 1), ("cx", 1, 2), ("x", 0))


def test_maps_are_indexed_last_and_shadow():
    text = "map q[2,0], pair\nmap x = pi/3\n.next\nrx pair[0], x\nh q[0]\nmap q = pair\nh q[0]"
    assert_gates(text, ("rx", pi / 3, 2), ("h", 0), ("h", 2))


def test_an_old_operand_can_be_mapped_to_something_else():
    assert_gates("h q1\nmap q[2], q1\nh q1", ("h", 1), ("h", 2))


def test_a_repeated_subcircuit_stays_folded():
    text = "h q[0]\n.a(3)\nt q[0]\n.a(1000000000)\nx q[1]\n.b\ny q[2]"
    loops = [each.values for each in module_of(text).body if isinstance(each, For)]
    assert loops == [range(3), range(10**9)]


@pytest.mark.parametrize("seed", range(4))
def test_u_in_both_notations(seed):
    matrix = random_unitary(2, seed=seed).data
    parts = [(repr(float(z.real)), repr(float(z.imag))) for z in matrix.flat]
    square = "[{}, {}\n{}, {}]".format(*[f"complex({a}, {b})" for a, b in parts])
    flat = f"[{', '.join(part for pair in parts for part in pair)}]"
    for text in (square, flat):
        calls = [("append", UnitaryGate(matrix), [qubit]) for qubit in (0, 2)]
        assert_gates(f"u q[0,2], {text}", *calls)


def test_a_rounded_matrix_is_mended_with_a_warning():
    with pytest.warns(QBridgeWarning, match="3:9: .*nearest unitary"):
        assert_gates("u q[0], [0.707, 0.707; 0.707, -0.707]", ("h", 0))


@pytest.mark.parametrize("text", ["u q[0], [1, 1; 1, 1]", 'load_state "start.qs"'])
def test_what_has_no_unitary_loads_but_is_not_converted(text):
    with pytest.warns(QBridgeWarning, match="cannot be run"):
        loaded = qbridge.loads(program(text))
    with pytest.raises(UnsupportedError) as caught:
        qbridge.to_cqasm(loaded)
    assert caught.value.line == 3


@pytest.mark.parametrize(
    ("axis", "to_z"), [("x", "h q[1]"), ("y", "sdag q[1]\nh q[1]"), ("z", "i q[1]")]
)
def test_prep_gives_the_plus_one_eigenstate(axis, to_z):
    assert_bits(f"ry q[1], 1.0\nprep_{axis} q[1]\n{to_z}\nmeasure q[1]", {"000": 1})


@pytest.mark.parametrize(("axis", "turn"), [("x", "ry q[1], 1.0"), ("y", "rx q[1], -1.0")])
def test_measuring_along_an_axis_leaves_its_eigenstate(axis, turn):
    zero = (1 + np.sin(1.0)) / 2
    twice = f"{turn}\nmeasure_{axis} q[1]\nmeasure_{axis} q[1], b[2]"
    assert_bits(twice, {"000": zero, "011": 1 - zero})
    then_z = {"000": zero / 2, "001": zero / 2, "010": (1 - zero) / 2, "011": (1 - zero) / 2}
    assert_bits(f"{turn}\nmeasure_{axis} q[1]\nmeasure q[1], b[2]", then_z)


@pytest.mark.parametrize("prep", ["prep", "prep_z", "prep_x", "prep_y", "prepz"])
def test_prep_clears_its_bit(prep):
    assert_bits(f"x q[0:1]\nmeasure q[0:1]\n{prep} q[0]", {"010": 1})
    assert_bits(f"x q[0]\nmeasure q[0]\n{prep} q[0]\nc-x b[0], q[2]\nmeasure q[2]", {"000": 1})


def test_prep_clears_the_bit_of_the_pass_before():
    assert_bits(".a(2)\nprep q[0]\nc-x b[0], q[1]\nx q[0]\nmeasure q[0:1]", {"100": 1})


@pytest.mark.parametrize(
    "text",
    [
        "prep_z q\nh q[0]\nmeasure_all",
        ".a(9)\nprep_z q\nh q[0]\nmeasure_all",
        ".a(9)\nprep_z q\nh q[0]",
        "measure q[0]\nprep_z q[0]\nh q[0]\nmeasure q[0]",
    ],
)
def test_prep_assigns_nothing_where_that_cannot_be_seen(text):
    assert not any(isinstance(each, Assign) for each in walk(module_of(text).body))


def test_parity_is_one_joint_measurement():
    bell = "h q[0]\ncnot q[0], q[2]\n"
    assert_bits(bell + "measure_parity q[0], y, q[2], y", {"101": 1})
    undone = "measure_parity q[0], z, q[2], z\ncnot q[0], q[2]\nh q[0]\nmeasure q[0], b[1]"
    assert_bits(bell + undone, {"000": 1})
    assert_bits("h q[0]\nx q[2]\nmeasure_parity q[0], x, q[2], z", {"101": 1})


@pytest.mark.parametrize(
    ("text", "fires"),
    [
        ("c-x b[0], q[2]", True),
        ("c-x b[1], q[2]", False),
        ("c-x b[0:1], q[2]", False),
        ("c-x b[0], b[1], q[2]", False),
        ("not b[1]\nc-x b[0], b[1], q[2]\nnot b[1]", True),
        ("c-not b[0], b[1]\ncond (b[0,1]) x q[2]\nnot b[1]", True),
        ("cond (!b[1]) x q[2]", True),
        ("cond (b[0] && b[1]) x q[2]", False),
        ("cond (breg(0) != breg(1)) x q[2]", True),
        ("c-rx b0, q2, pi", True),
        ("map both = b[0] && b[1]\nnot b[1]\nc-x both, q[2]\nnot b[1]", True),
    ],
)
def test_binary_control(text, fires):
    assert_bits(f"x q[0]\nmeasure q[0:1]\n{text}\nmeasure q[2]", {f"10{int(fires)}": 1})


def test_a_conditional_measurement():
    text = "x q\nmeasz q[0], b[0]\ncond (b[0]) measure q[1]\ncond (!b[0]) measure q[2]"
    assert_bits(text, {"110": 1})


@pytest.mark.parametrize(
    ("text", "qubits", "cycles"),
    [
        ("barrier q[2,0]", (2, 0), None),
        ("barrier q[2], q[0]", (2, 0), None),
        ("barrier", (0, 1, 2), None),
        ("wait q[1:2], 4", (1, 2), 4),
        ("wait 4, q[1], q[2]", (1, 2), 4),
        ("wait 4", (0, 1, 2), 4),
        ("qwait 4", (0, 1, 2), 4),
        ("skip 4", (0, 1, 2), 4),
    ],
)
def test_timing(text, qubits, cycles):
    (found,) = module_of(text).body
    assert found.qubits == qubits
    assert isinstance(found, Delay if cycles else Barrier)
    assert not cycles or found.duration == ((cycles, "cycle"),)


def test_simulator_output_and_pragmas_do_nothing():
    text = 'display\ndisplay_binary b[0:1]\nreset-averaging q[0]\npragma @ql.name("x")'
    assert module_of(text).body == ()


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ('pragma @a.b("x") @ql.name("y") @c.d', 2),
        ("x q[0] @a.b(1)\nx q[1] @a.b(2)\nx q[0] @a.b(3) | y q[1] @c.d\nx q[1] @a.b(4)", 5),
        (".twice(2) @a.b\nmap q[0], first @c.d\nx first", 2),
        ("measure q[0]\nif (b[0]) { x q[1] @a.b } @c.d", 2),
        ("goto last @a.b\n.skipped\nx q[0]\n.last\nx q[1] @c.d", 2),
    ],
)
def test_annotations_are_reported_wherever_they_stand(text, count):
    source = f"version 1.2\nqubits 2\n{text}"
    with pytest.warns(qbridge.LossWarning, match=rf"'@a\.b'.*; {count} in all") as seen:
        circuit = qbridge.to_qiskit(source)
    assert source.splitlines()[seen[0].message.line - 1][seen[0].message.column - 1] == "@"
    assert circuit == qbridge.to_qiskit(re.sub(r" @\w+\.\w+(\(.*?\))?", "", source))


def test_b_is_there_only_if_it_is_used():
    assert qbridge.loads(program("prep q\nh q[0]")).bit_registers == {}
    assert qbridge.loads(program("measure q[1]")).bit_registers == {"b": 3}


@pytest.mark.parametrize(
    ("text", "registers"),
    [
        ("qubits 2\nh q1", {"q": 2}),
        ("version 1\nx q[4]\nh q", {"q": 5}),
        ("version 1.0.0\nx q[1:2+4]", {"q": 7}),
        ("version 1.2\nx q[0]\nbarrier q[0], q[1], q[2]", {"q": 1}),
        (
            "version 1.2\nvar a: qubit\nvar i: int\nforeach (i=0..40) {cz a, q[i]}",
            {"q": 41, "a": 1},
        ),
        ("version 1.1\nvar data, Flag: qubit\ncnot data, flag", {"data": 1, "Flag": 1}),
    ],
)
def test_the_number_of_qubits(text, registers):
    assert qbridge.loads(text).qubit_registers == registers


def test_a_measured_variable_shows_in_the_result():
    text = "version 1.1\nvar a: qubit\nvar m, n: bit\nx a\nmeasure a\nmeasure a, m\nprep a\nnot n"
    loaded = qbridge.loads(text)
    assert loaded.bit_registers == {"m": 1, "b_a": 1}
    assert distribution(loaded._module, range(2)) == {(1, 0): pytest.approx(1)}


def test_the_error_model_is_kept_or_warned_of():
    text = program("error_model depolarizing_channel, 0.25\nx q[0]")
    assert qbridge.loads(text)._module.depolarizing == 0.25
    for convert in (qbridge.to_qiskit, qbridge.to_cqasm):
        with pytest.warns(QBridgeWarning, match="error model is left out"):
            convert(text)


def test_run_applies_the_error_model_and_measures_what_measures_nothing():
    text = program("error_model depolarizing_channel, 0.3\nprep q[1]\nx q[0]", qubits=2)
    bits = qbridge.run(text, shots=2000, seed=1).bits
    assert list(bits) == ["meas"]
    # Two of the three Pauli errors flip the outcome.
    assert bits["meas"][:, 0].mean() == pytest.approx(0.8, abs=5 * sqrt(0.16 / 2000))


def test_the_example_finds_its_item():
    module = qbridge.load(EXAMPLES / "grover_v1.cq")._module
    assert distribution(module, range(3))[0, 1, 1] == pytest.approx(121 / 128)


@pytest.mark.parametrize(
    ("text", "kind", "column", "words"),
    [
        ("cx q[0], q[1]", SourceError, 1, "called 'cnot'"),
        ("z90 q[0]", SourceError, 1, "unknown instruction"),
        ("x q[3]", SourceError, 5, "out of range"),
        ("x q[-1]", SourceError, 5, "out of range"),
        ("x q7", SourceError, 3, "out of range"),
        ("x q[2:1]", SourceError, 5, "backwards"),
        ("x q[4/2]", SourceError, 5, "'//' divides"),
        ("x q[0,0]", SourceError, 3, "'q[0]' is used twice"),
        ("cnot q[1], q[1]", SourceError, 12, "'q[1]' is used twice"),
        ("cnot q[0], q[1:2]", SourceError, 12, "differ in size"),
        ("x b[0]", SourceError, 3, "expected a qubit, found a bit"),
        ("rx q[0]", SourceError, 1, "a qubit and an angle"),
        ("rx q[0], 1,57", SourceError, 1, "'1.57'"),
        ("rx q[0], tau", SourceError, 10, "2*pi"),
        ("rx q[0], true", SourceError, 10, "found a bool"),
        ("rx q[0], 1/0", SourceError, 11, "division by zero"),
        ("rx q[0], sqrt(-1)", SourceError, 10, "no finite value"),
        ("rx q[0], 9**9**9**9", SourceError, 14, "no finite value"),
        ("rx q[0], 1.0e999", SourceError, 10, "too large"),
        ("rx q[0], 4294967296*4294967296", SourceError, 20, "64 bits"),
        ("crk q[0], q[1], 2.5", SourceError, 17, "expected an integer"),
        ("u q[0], [1, 0, 0, 1]", SourceError, 9, "2 by 2"),
        ("c-x q[0], q[1]", SourceError, 5, "use 'cnot'"),
        ("c-barrier b[0], q[0]", SourceError, 3, "cannot have a condition"),
        ("wait q[0], -1", SourceError, 12, "-1 cycles"),
        (".a(0)", SourceError, 4, "at least once"),
        ("qubits 2", SourceError, 1, "once each"),
        ("break", SourceError, 1, "outside any loop"),
        ("goto nowhere", SourceError, 6, "no subcircuits"),
        ("if (false) { nope q[0] }", SourceError, 14, "unknown instruction"),
        ("var a: float", SourceError, 8, "unknown type"),
        ("set pi = 3", SourceError, 5, "only a variable"),
        ("error_model depolarizing_channel, 2", SourceError, 35, "from 0 to 1"),
        ("error_model depolarizing_channel, 0,01", SourceError, 13, "'0.01'"),
        ("cr q[0], q[1]", UnsupportedError, 1, "no angle"),
        ("ry180 q[0], q[1]", UnsupportedError, 1, "OpenQL platform"),
        ("measure_fb q[0]", UnsupportedError, 1, "OpenQL platform"),
        ("map i = creg(0)", UnsupportedError, 9, "var i: int"),
        ("x q[b[0] ? 1 : 2]", UnsupportedError, 5, "depends on a measurement"),
        ("rx q[0] 3.14", ParseError, 9, "separated by commas"),
        ("qubit[2] r", ParseError, 10, "cQASM 3 syntax"),
        ("// note", ParseError, 1, "starts with '#'"),
        ("x q[0", ParseError, 6, "']'"),
        ("{ x q[0]", ParseError, 1, "never closed"),
        ("x q[0] /* so", ParseError, 8, "never ends"),
        ('load_state "a', ParseError, 12, "never ends"),
    ],
)
def test_a_fault_is_named_where_it_is(text, kind, column, words):
    with pytest.raises(kind) as caught:
        qbridge.loads(program(text))
    assert (caught.value.line, caught.value.column) == (3, column)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("version 1.0\nqubits 1\nvar a: int", "version 1.1"),
        ("version 1.1\nqubits 1\nwhile (true) {}", "version 1.2"),
        ("version 1.3\nqubits 1", "no cQASM version"),
        ("version 1.0\nqubits 0\nx q[0]", "0 qubits"),
        ("version 1.0\nx q", "qubits N"),
        ("x q[0]\nx q[1]", "starts with 'version 1.0'"),
        ("# nothing", "starts with 'version 1.0'"),
    ],
)
def test_faults_of_the_header_come_alone(text, words):
    with pytest.raises(qbridge.QBridgeError, match=words) as caught:
        qbridge.loads(text, "cqasm1")
    assert len(caught.value.errors) == 1


def test_independent_faults_are_all_reported_and_no_others():
    with pytest.raises(SourceError) as caught:
        qbridge.loads(program("map q[9], a\nx a\nhh q[0]\nx q[0]\nx q[0] q\nx q[5]"))
    assert [each.line for each in caught.value.errors] == [3, 5, 7, 8]


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("version 1.0\nqubits 100000000000", "qubits"),
        ("version 1.0\nx q[100000000000]", "qubits"),
        (program("rx q[0], " + "(" * 50_000 + "1" + ")" * 50_000), "nesting"),
        (program("var i: int\nwhile (true) { set i = i + 1 }"), "steps"),
        (program(".a\ngoto a"), "steps"),
        (program("var i: int\nmap a = i\n" + "map a = a + a\n" * 60), "steps"),
        (program("map a = q\n" + "map a = a[0:999, 0:999]\n" * 99, qubits=1000), "instructions"),
    ],
    ids=range(7),
)
def test_limits(text, limit):
    with pytest.raises(LimitError, match=f"'{limit}'") as caught:
        qbridge.loads(text, limits={"steps": 20_000, "instructions": 50_000})
    assert caught.value.line is not None


def test_files_as_people_save_them(tmp_path):
    text = "# café\r\n\tVERSION 1.0\r\n\tqubits\u00a02\r\n\trx q[1], \u22120.5"
    (tmp_path / "saved.TXT").write_text(text, encoding="utf-16", newline="")
    with warnings.catch_warnings(action="error"):
        (gate,) = qbridge.load(tmp_path / "saved.TXT")._module.body
    assert (gate.qubits, gate.parameters) == ((1,), (-0.5,))
