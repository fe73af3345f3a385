"""`let`, conditions, prints of expressions, and rotations."""

import json
import math
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

import qbridge
from qbridge.cli.report import json_report, printed_report
from tests.support.branches import distribution

# v is 6, and w is 1.
HEAD = "register r = 3; gate X => r_1; gate X => r[2]; measure r => v; measure r_1 => w;\n"


def printed(text, **options):
    return qbridge.run(text, language="toy", shots=1, **options).printed[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("print 1i / 1i, (1 + 1i) / 2i, 1/2i / 2i, 1i * 2 / 4i;", [1, 0.5 - 0.5j, 0.25, -0.5]),
        ("let z = 2i; // a comment; {\nprint z / 4i, sqrt(-4), pi;", [0.5, 2j, math.pi]),
        (
            "print -3 < 2, 1i >= 1, sqrt(2) * sqrt(2) == 2, !true || false;",
            [False, True, True, False],
        ),
        ("print v + w, w - v, v / 4, v * 1i, v % 4, v > w;", [7, -5, 1.5, 6j, 2, True]),
        ("let old = v + 1; measure r_0 => v; print old, v;", [7, 0]),
        ("let old = v; define gate G for p { measure p => v; }; gate G => r_0; print old;", [6]),
        ("repeat 2 { let x = 1; print x; }; repeat 1 { let x = 0.5; print x; };", [1, 1, 0.5]),
        ("if v { print 1; } if !w { print 2; } else { print 3; }", [1, 3]),
        ("if v < 6 { print 1; }; else if w && v != 5 { print 2; } else { print 3; }", [2]),
        ("if v == 6 { measure r_0 => v; } else { print 1; } print v;", [0]),
        ("if false { print 1; } else if true { print 2; } else { print 3; }", [2]),
        ("if v != 0 { measure r_0 => w; print 3 / v; } if v && 6 / v == 1 { print 1; }", [0.5, 1]),
        (" else ".join(f"if v == {n} {{ print {n}; }}" for n in (0, 1, 2, 3, 4, 5, 7, 0, 6)), [6]),
        ("print r[1]; print r_0, r_2; print r_1, w;", [{"1": 1}, {"10": 1}, {"1": 1}, 1]),
        ("gate RX(w * pi) => r[0]; measure r[0] => u; print u;", [1]),
        # A program's own names hide the language's.
        ("measure r => pi; measure r_1 => r_0; let true = 2; print pi, r_0, true;", [6, 1, 2]),
        ("define gate RX for p { gate X => p; }; gate RX => r_0; print r_0;", [{"1": 1}]),
    ],
)
def test_what_is_printed(text, expected):
    found = printed(HEAD + text)
    assert found == [pytest.approx(each) for each in expected]
    assert [isinstance(each, bool) for each in found] == [type(e) is bool for e in expected]


def test_wide_results_are_added_and_compared():
    text = "register r = 70; gate X => r[69]; measure r => v; measure r[69] => w;"
    assert printed(f"{text} print v + w, v + w > v, v == {2**69};") == [2**69 + 1, True, True]
    with pytest.raises(qbridge.UnsupportedError, match="70 measured bits"):
        qbridge.loads(f"{text} print v / 3;")


def test_reports_spell_values_as_the_language_does():
    result = qbridge.run("let z = 1 + 2i; print z, z == 1;", shots=1)
    assert printed_report(result) == ["z = 1+2i", "z == 1 = false"]
    assert json.loads(json.dumps(json_report(result)))["printed"] == [["1+2i", False]]


def test_a_device_prints_expressions():
    text = "qubit q = |1>; measure q => v; print v / 2, v == 1;"
    shots = qbridge.run(text, backend="fake_manila", shots=9, seed=1).printed
    assert [0.5, True] in shots and all(each in ([0.5, True], [0, False]) for each in shots)


_NUMBERS = st.recursive(
    st.sampled_from(["a", "b", "0", "1", "2", "5"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner)
        | st.builds("({} / 2)".format, inner)
    ),
    max_leaves=4,
)
_COMPARISONS = st.tuples(_NUMBERS, st.sampled_from(["==", "!=", "<", "<=", ">", ">="]), _NUMBERS)


@settings(max_examples=40)
@given(_COMPARISONS, _COMPARISONS, st.sampled_from(["&&", "||"]))
def test_a_condition_means_what_python_computes(first, second, joint):
    def in_python(left, symbol, right):
        size = "" if symbol in ("==", "!=") else "abs"
        return f"{size}({left}) {symbol} {size}({right})"

    text = f"""register r = 5; qubit out = |0>; gate H => r;
        measure r[0], r[1], r[2] => a; measure r[3], r[4] => b;
        if {" ".join(first)} {joint} !({" ".join(second)}) {{ gate X => out; }}
        measure out => taken;"""
    python = f"{in_python(*first)} {'and' if joint == '&&' else 'or'} not {in_python(*second)}"
    with warnings.catch_warnings(action="ignore"):
        module = qbridge.loads(text)._module
    outcomes = distribution(module, range(6))
    assert len(outcomes) == 32
    for bits in outcomes:
        values = {"a": bits[0] + 2 * bits[1] + 4 * bits[2], "b": bits[3] + 2 * bits[4]}
        assert bits[5] == eval(python, values)  # noqa: S307


def test_rotations_are_qiskits():
    text = """register r = 3; let third = pi / 3;
        gate RX(0.1) => r[0]; gate RX(0.2) => r[1]; gate ry(-third) => r; gate RZ(sqrt(2)) => r[2];
        gate P(1) => r[1]; gate CP(2 * third) => r[2], r[0]; gate CSWAP => r[1], r[2], r[0];"""
    expected = QuantumCircuit(3)
    expected.rx(0.1, 0)
    expected.rx(0.2, 1)
    expected.ry(-np.pi / 3, range(3))
    expected.rz(np.sqrt(2), 2)
    expected.p(1, 1)
    expected.cp(2 * np.pi / 3, 2, 0)
    expected.cswap(1, 2, 0)
    assert Operator(qbridge.from_toy(text)) == Operator(expected)


@pytest.mark.parametrize(
    ("condition", "words"),
    [("v == 0010", "'0010' is decimal: write 2"), ("w || v && w", "add parentheses")],
)
def test_a_condition_that_may_be_misread_is_warned_of(condition, words):
    with pytest.warns(qbridge.QBridgeWarning, match=words):
        qbridge.loads(f"{HEAD} measure r, r_0 => v; if {condition} {{ gate X => r; }}")


def test_the_writer_uses_rotations_and_expressions():
    circuit = QuantumCircuit(2, global_phase=0.3)
    circuit.rx(np.pi / 2, 0)
    circuit.cp(-0.25, 0, 1)
    circuit.u(1, 2, 3, 1)
    circuit.rzz(0.5, 0, 1)
    text = qbridge.dumps(circuit, "toy")
    assert "gate RX(pi / 2) => q[0];\ngate CP(-0.25) => q[0], q[1];" in text
    assert "matrix" not in text
    assert Operator(qbridge.from_toy(text)) == Operator(circuit)

    program = HEAD + "if v < 5 && w { print 1i; } else { print r[2], r[0]; print v != 6, 2; }"
    text = qbridge.dumps(program, "toy")
    assert "if v < 5 && w == 1 {\n    print 1i;\n} else {" in text
    assert printed(text) == printed(program)
    with pytest.warns(qbridge.LossWarning, match="this print"):
        assert "print v" not in qbridge.dumps(HEAD + "print v / 4;", "toy")
