"""The OpenQASM 3 that we write, read by the reference parser, by Qiskit and by our reader."""

import re
from dataclasses import replace
from math import pi
from random import Random

import numpy as np
import openqasm3
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import qasm3
from qiskit.quantum_info import Operator

import qbridge
from qbridge.api.arguments.forms import to_module
from qbridge.errors import UnsupportedError
from qbridge.frameworks.qiskit.synthesis import synthesise
from qbridge.ir import classical as c
from qbridge.ir import instructions as ins
from qbridge.ir.angles import Symbol, call
from qbridge.ir.classical import Bits, bit
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import Controlled, DefinedGate, Inverse, OpaqueGate, Power
from qbridge.ir.instructions import Apply, Assign, For, If, Measure, Verbatim
from qbridge.ir.module import Register
from qbridge.ir.operations import phase, standard
from qbridge.ir.walk import bind
from qbridge.languages.openqasm.v3.writer import write
from qbridge.languages.writing import Writing
from tests.support.branches import assert_same_distribution, distribution, unitary_of
from tests.support.distributions import assert_distribution, on_aer
from tests.support.random_modules import (
    module_of,
    random_dynamic_module,
    random_operation,
    random_word,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*annotated.*:DeprecationWarning")

ANGLES = (0.37, -1.9, 2.6, 0.81)
W, I = Symbol("w"), Symbol("i")  # noqa: E741


def written(module):
    return write(module, Writing(synthesise))


def parsed(module):
    text = written(module)
    openqasm3.parse(text)
    return text


def statements(module):
    return parsed(module).split("\n\n")[-1].splitlines()


def ours(text):
    return to_module(text, "qasm3", {})


def turn(angle, qubit=0):
    return standard("ry", qubit, parameters=[angle])


def assert_both_read(body, size):
    text, expected = written(module_of(body, size)), unitary_of(body, size)
    np.testing.assert_allclose(Operator(qasm3.loads(text)).data, expected, atol=1e-7, err_msg=text)
    np.testing.assert_allclose(unitary_of(ours(text).body, size), expected, atol=1e-7, err_msg=text)


def assert_same_results(module, text):
    again = ours(text)
    before, after = (
        {each.name: each.indices for each in m.bit_registers if not each.hidden}
        for m in (module, again)
    )
    assert list(before) == list(after), text
    assert_same_distribution(
        distribution(again, [i for each in after.values() for i in each]),
        distribution(module, [i for each in before.values() for i in each]),
    )


def test_a_whole_program():
    pair = DefinedGate("pair", 2, ("a",), (turn(Symbol("a") / 2), standard("cx", 0, 1)))
    body = [
        phase(0.5),
        Apply(pair, (1, 0), (2 * W - pi / 2,)),
        Apply(Controlled(Inverse(pair), (0,)), (2, 0, 1), (1e-20,)),
        Measure(0, 1),
        If(c.equals(Bits((0, 1)), 2), (ins.Reset(0),), (If(c.invert(bit(0)), (turn(-pi),)),)),
        For(range(4, 0, -2), (turn(I * 0.25), ins.Barrier((0, 2))), "i"),
    ]
    assert parsed(module_of(body, 3, parameters=["w"], c=2)) == (
        'OPENQASM 3.0;\ninclude "stdgates.inc";\n\n'
        "gate pair(a) q0, q1 {\n  ry(a / 2.0) q0;\n  cx q0, q1;\n}\n\n"
        "input float[64] w;\nqubit[3] q;\nbit[2] c;\n\n"
        "gphase(0.5);\n"
        "pair(2.0 * w - pi / 2) q[1], q[0];\n"
        "negctrl @ inv @ pair(1.0e-20) q[2], q[0], q[1];\n"
        "c[1] = measure q[0];\n"
        "if (c == 2) {\n  reset q[0];\n} else if (!c[0]) {\n  ry(-pi) q[0];\n}\n"
        "for int i in [4:-2:2] {\n  ry(i * 0.25) q[0];\n  barrier q[0], q[2];\n}\n"
    )


@pytest.mark.parametrize("gate", GATES.values(), ids=repr)
def test_every_standard_gate_in_phase_and_under_modifiers(gate):
    size, angles = gate.num_qubits + 1, ANGLES[: gate.num_parameters]
    qubits = tuple(range(size))[::-1]
    body = [
        Apply(gate, qubits[1:], angles),
        Apply(Controlled(gate, (0,)), qubits, angles),
        Apply(Inverse(gate), qubits[:-1], angles),
        Apply(Power(gate), qubits[1:], (0.3, *[angle + 7 for angle in angles])),
    ]
    assert_both_read(body, size)


@settings(max_examples=60)
@given(st.integers(0, 2**32))
def test_random_nests_of_modifiers_and_definitions(seed):
    body = [random_operation(Random(seed), 3, depth=3)]
    text = written(module_of(body, 3))
    if re.search(r"gate \w+\([^}]*pow", text):
        # Qiskit takes the matrix for a power at once, before the definition has its arguments.
        np.testing.assert_allclose(unitary_of(ours(text).body, 3), unitary_of(body, 3), atol=1e-7)
    else:
        assert_both_read(body, 3)


@settings(max_examples=50)
@given(st.integers(0, 2**32))
def test_random_dynamic_programs(seed):
    module = random_dynamic_module(Random(seed), unbounded=True, size=3)
    module = replace(module, body=(Assign((3,), c.FALSE), *module.body))
    assert_same_results(module, parsed(module))


@settings(max_examples=50)
@given(st.integers(0, 2**32))
def test_random_words(seed):
    random = Random(seed)
    width = random.randint(1, 4)
    start = random.choice([0, 1, 4, 5, None])
    bits = random.sample(range(9), width) if start is None else range(start, start + width)
    body = [each for i in range(4) for each in (turn(1.3), Measure(0, i))]
    body += [Assign((4, 5, 6, 7), Bits((2, 0, 3, 1)))]
    body += [Assign(tuple(bits), random_word(random, range(9), width, 3))]
    body += [Assign((9, 10, 11, 12, 13), Bits((4, 5, 6, 7, 8)))]
    module = module_of(body, 1, hidden=("v", "f"), c=4, v=4, f=1, out=5)
    assert_same_results(module, written(module))


def test_the_inverse_of_a_controlled_cu():
    assert_both_read([Apply(Inverse(Controlled(GATES["cu"], (0,))), (2, 0, 1), ANGLES)], 3)


@pytest.mark.parametrize("operator", ["div", "mod"])
def test_division_by_zero_keeps_its_value(operator):
    body = [each for i in range(4) for each in (turn(1.3), Measure(0, i))]
    body += [Assign((4, 5), c.binary(operator, Bits((0, 1)), Bits((2, 3))))]
    module = module_of(body, 1, a=2, b=2, out=2)
    assert_same_results(module, parsed(module))


def test_an_error_model_is_left_out_with_a_warning():
    with pytest.warns(qbridge.QBridgeWarning, match="error model"):
        written(replace(module_of([turn(1.0)], 1), depolarizing=0.1))


def test_qiskit_reads_and_runs_control_flow():
    both = c.binary("and", bit(0), c.invert(bit(1)))
    body = [
        *(turn(1.9), turn(1.0, 1), Measure(0, 0), Measure(1, 1)),
        If(both, (turn(2.0, 2),)),
        If(c.nonzero(Bits((0, 1))), (turn(0.6, 2),)),
        For((1, 3), (turn(I / 4, 2), If(bit(1), (ins.Break(),))), "i"),
        ins.While(bit(0), (turn(2.5), Measure(0, 0))),
        Measure(2, 2),
    ]
    module = module_of(body, 3, c=2, out=1)
    expected = {(a + 2 * b, out): p for (a, b, out), p in distribution(module, range(3)).items()}
    assert_distribution(on_aer(qasm3.loads(written(module)), ["c", "out"]), expected, 2000)


def test_a_chain_of_selects_does_not_explode():
    word = bit(0)
    for _ in range(40):
        word = c.select(word, bit(1), bit(2))
    module = module_of([turn(1.0), Measure(0, 0), Assign((2,), c.TRUE), Assign((3,), word)], 1, c=4)
    text = written(module)
    assert len(text) < 20_000
    assert_same_results(module, text)


@pytest.mark.parametrize(
    "angle",
    [
        -(W + 1) * (W - 2) / (3 / W),
        W - (W - 1.5),
        call("**", -W, 2.0) - call("**", W, -W),
        -call("**", W, 2.0) + call("**", call("**", W, 2.0), 3.0),
        call("asin", W) + call("acos", W) * call("atan", W) + call("abs", W - 2),
        call("exp", call("sin", W)) / (pi / 3) + call("log", W),
        I / (I + I) + call("**", I, -I) + 1 / I,
    ],
)
def test_formulas_keep_their_value(angle):
    body = (For((2, 3), (turn(angle),), "i"),)
    again = ours(parsed(module_of(body, 1, parameters=["w"])))
    np.testing.assert_allclose(
        unitary_of(bind(again.body, {"w": 0.3}), 1), unitary_of(bind(body, {"w": 0.3}), 1)
    )


def test_floats_come_back_the_same():
    angles = [pi / 19, 1e-12, 3 * pi / 4, -11 * pi / 7, pi / 2 + 1e-15, 1e22, np.float64(0.1), 2]
    circuit = qasm3.loads(written(module_of([turn(angle) for angle in angles], 1)))
    assert [each.params[0] for each in circuit.data] == angles


def test_a_vector_keeps_its_order_in_a_reader_that_sorts():
    names = [f"v[{i}]" for i in range(11)]
    body = [turn(Symbol(name), qubit) for qubit, name in enumerate(names)]
    text = written(module_of(body, 11, parameters=names))
    circuit = qasm3.loads(text).assign_parameters(range(11))
    assert [each.params[0] for each in circuit.data] == list(range(11))
    assert ours(text).parameters == tuple(f"v_{i:02}" for i in range(11))


def test_a_definition_binds_its_parameters_by_position_in_qiskit():
    gate = DefinedGate("g", 1, ("z", "q0"), (turn(Symbol("z")), phase(Symbol("q0"))))
    other = DefinedGate("g", 1, ("q0",), (turn(Symbol("q0")),))
    assert_both_read([Apply(gate, (0,), (0.4, 1.7)), Apply(other, (0,), (0.2,))], 1)


def test_equal_definitions_are_written_once_and_others_renamed():
    gates = [
        DefinedGate(name, 1, (), (turn(a),))
        for name, a in [("g", 1.0), ("g", 1.0), ("g", 2.0), ("h", 1.0)]
    ]
    module = module_of([Apply(gate, (0,)) for gate in gates], 1)
    assert statements(module) == ["g q[0];", "g q[0];", "g_1 q[0];", "h_1 q[0];"]


def test_names_are_made_safe():
    hostile = 'a"\n*/ x q; //'
    names = ["θ", "π", "q", "sin", hostile]
    registers = {"x": 1, "q": 1, "x_1": 1, "": 1, "for": 1, "2\r": 1}
    module = module_of([turn(Symbol(name)) for name in names], 1, parameters=names, **registers)
    circuit = qasm3.loads(written(module))
    assert (len(circuit.data), circuit.num_parameters, circuit.num_clbits) == (5, 5, 6)
    assert [each.name for each in circuit.cregs][:3] == ["x_2", "q", "x_1"]
    assert ours(written(module)).parameters[0] == "θ"


def test_loose_and_aliased_wires_keep_their_numbers():
    module = replace(
        module_of([standard("x", 3), Measure(3, 2), Measure(0, 0)], 5, c=4),
        qubit_registers=(Register("odd", (3, 1)), Register("one", (4,), scalar=True)),
        bit_registers=(Register("c", range(2)), Register("both", (2, 1)), Register("none", ())),
    )
    circuit = qasm3.loads(written(module))
    wires = [[circuit.find_bit(b).index for b in i.qubits + i.clbits] for i in circuit.data]
    assert wires == [[3], [3, 2], [0, 0]]
    named = {r.name: [circuit.find_bit(b).index for b in r] for r in circuit.qregs + circuit.cregs}
    assert (named["odd"], named["both"], circuit.num_qubits) == ([3, 1], [2, 1], 5)


def test_hardware_qubits_stay_and_idle_ones_count():
    module = replace(module_of([standard("cx", 5, 2)], 8), physical=True)
    assert statements(module) == ["barrier $7;", "cx $5, $2;"]
    assert (ours(written(module)).num_qubits, ours(written(module)).physical) == (8, True)


def test_timing():
    timed = ins.DurationOf((standard("sy", 0), standard("x", 1)))
    body = [
        ins.Delay((0, 1), ((5.0, "dt"),)),
        ins.Delay((0,), ((1234.5, "ps"),)),
        ins.Delay((0,), ((W + 1, "us"),)),
        ins.Box((ins.Delay((1,), ((2.0, ins.Stretch("s")), (-0.5, timed))),), ((1e-7, "s"),)),
    ]
    module = module_of(body, 2, parameters=["w"])
    assert statements(module) == [
        "delay[5dt] q[0], q[1];",
        "delay[1.2345ns] q[0];",
        "delay[(w + 1.0) * 1us] q[0];",
        "box[1.0e-07s] {",
        "  delay[2.0 * s_1 + -0.5 * durationof({sy q[0]; x q[1];})] q[1];",
        "}",
    ]
    assert written(ours(written(module))).endswith("\n".join(statements(module)) + "\n")


def test_a_definition_with_a_barrier_is_inlined():
    inner = DefinedGate("inner", 1, (), (standard("h", 0), ins.Barrier((0,))))
    outer = DefinedGate("outer", 1, (), (Apply(inner, (0,)),))
    assert statements(module_of([Apply(outer, (1,))], 2)) == ["h q[1];", "barrier q[1];"]


CALIBRATED = """OPENQASM 3.0;

defcalgrammar "openpulse";
cal {
    extern port d0;
}
defcal x $0 { play(frame, gaussian(0.1, 160dt, 40dt)); }
pragma vendor.option on
@vendor.note first
x $0;
"""


def test_calibration_text_pragmas_and_annotations_are_kept():
    assert qbridge.dumps(qbridge.loads(CALIBRATED, "qasm3"), "qasm3") == CALIBRATED


@pytest.mark.parametrize(
    "silent", ["gate g a { h a; }", "qubit r;", "const int n = 2;", "if (false) { h q; }"]
)
def test_an_annotation_never_moves_to_another_statement(silent):
    source = f'include "stdgates.inc"; qubit q;\n@one\n@two 2\n{silent}\nx q;\n@three\ny q;'
    text = qbridge.dumps(qbridge.loads(source, "qasm3"), "qasm3")
    x, y = openqasm3.parse(text).statements[-2:]
    assert (x.annotations, [each.keyword for each in y.annotations]) == ([], ["three"])
    assert "// @one\n// @two 2\n" in text


def test_an_annotation_always_has_a_statement():
    note = Verbatim("openqasm", "@", "@note")
    module = module_of([note, Verbatim("openqasm", "pragma", "pragma a"), note], 1)
    assert statements(module) == [*("@note", "gphase(0.0);", "pragma a", "@note", "gphase(0.0);")]


DEFCAL = Verbatim("openqasm", "defcal", "defcal x $0 { }")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ([Apply(OpaqueGate("pulse", 1, 0), (0,), (), 9)], "opaque gate 'pulse'"),
        ([ins.Noise(ins.Channel(()), (0,), 9)], "noise"),
        ([turn(call("sign", W))._replace(at=9)], "sign"),
        ([DEFCAL, Apply(OpaqueGate("x", 1, 0), (0,)), standard("sy", 0, at=9)], "calibrated"),
    ],
)
def test_refusals_name_their_line(body, message):
    with pytest.raises(UnsupportedError, match=message) as caught:
        written(module_of(body, 1, parameters=["w"]))
    assert caught.value._at == 9
