"""Each error has its line, its cause and a way to fix it. `§` marks where it must point."""

import pytest

import qbridge
from qbridge import LimitError, ParseError, SourceError

HEAD = "qubit a = |0>;\nqubit b = |0>;\nregister r = 2;\n"


def fault_of(marked, **options):
    text = HEAD + marked
    with pytest.raises(qbridge.QBridgeError) as raised:
        qbridge.loads(text.replace("§", ""), "toy", **options)
    before = text[: text.index("§")].split("\n")
    assert (raised.value.line, raised.value.column) == (len(before), len(before[-1]) + 1)
    assert len(raised.value.errors) == 1, raised.value
    return raised.value


def matrix(entries):
    return f"define gate G as matrix {{ {entries} }};\ngate G => a;"


@pytest.mark.parametrize(
    ("marked", "cause", "fix"),
    [
        ("gate H => a§\ngate X => b;", "missing ';'", "add ';'"),
        ("gate H => a;\ngate H => a§ # the same again", "missing ';'", "add ';'"),
        ("qubit c = |0>§\ngate H => c;\ngate X => c;", "missing ';'", "add ';'"),
        ("repeat 2 { gate H => a§ };", "missing ';'", "add ';'"),
        ("gate H => a§\nrepeat 2 { gate H => a; };", "missing ';'", "add ';'"),
        ("repeat 2 §{\ngate H => a;", "never closed", "'}'"),
        ("gate H => a;\n§};", "expected a statement", "closes no block"),
        ("define gate G as matrix §[0, 1;\n1, 0];\ngate G => a;", "expected '{'", "in braces"),
        ("gate H §a;", "expected '=>'", "gate CNOT => a, b;"),
        ("§apply H => a;", "expected a statement", "start it with"),
        ("§H => a;", "expected a statement", "gate H => ...;"),
        ("§cx a, b;", "expected a statement", "gate cx => ...;"),
        ("qubit c = §|+>;", "'|0>' or '|1>'", "apply the gate H"),
        ("define gate G for p§, o { };", "expected '{'", "p[0] and p[1]"),
        ("§Gate H => a;", "found 'Gate'", "case-sensitive"),
        ("measure a §-> v;\nprint v;", "'=>'", "measure q => v;"),
        ("qubit c = §|2>;", "'|0>' or '|1>'", "qubit q = |0>;"),
        ("qubit c = §|0⟩;", "'|0>' or '|1>'", "plain '>'"),
        ("register s = §-1;", "a whole number", "register r = 3;"),
        ("measure a => v; if v §= 1 { };", "found '='", "if v == 1"),
        ("gate RX §0.5 => a;", "expected '=>'", "RX(pi / 2)"),
        ("gate RX(2§pi) => a;", "found 'pi'", "'*'"),
        ("let x = 2§^3;", "found '^'", "no powers"),
        ("let x = 1; §x = 2;", "expected a statement", "never changes"),
        ("let n = 2; repeat §n { };", "a whole number", "in digits"),
        ("measure a => v; if v §and v { };", "found 'and'", "'&&'"),
        ("measure a => v; if v { } §elif v { };", "found 'elif'", "'else if'"),
        ("measure r => v; if v[§0] == 1 { };", "no index", "a name of its own"),
        ('print §"hello";', "expected a number", "no text"),
        ("§/* a comment */", "expected a statement", "'//'"),
        (matrix("[1, 0; 0, §i]"), "expected a number", "write 1i"),
        (matrix("[0, -§i; i, 0]"), "expected a number, found 'i'", "[0, -1i; 1i, 0]"),
        (matrix("[0, -§j; j, 0]"), "expected a number", "the imaginary unit is 'i'"),
        (matrix("§1/2 * [1, 1; 1, -1]"), "expected '['", "multiply each entry"),
        (matrix("[1, 1; 1, -1] §/ 1.414"), "found '/'", "multiply each entry"),
        (matrix("[0, 1; 1, 0;§]"), "found ']'", "only between rows"),
        ("qubit c§, d;", "expected '='", "register r = 3;"),
        ("gate H => r[0§:1];", "expected ']'", "one whole number"),
        ("§v = measure a;", "expected a statement", "measure q => v;"),
        ("§while v == 1 { };", "expected a statement", "repeat 3"),
        ("§reset a;", "expected a statement", "gate X => q;"),
        (matrix("[1, 0; 0, 1§j]"), "found 'j'", "'i'"),
        (matrix("[1, 0; 0, 1§e-3]"), "found 'e'", "no exponents"),
        (matrix("[§.5, 0; 0, 1]"), "expected a number", "both sides"),
        (matrix("[0 §1; 1 0]"), "found '1'", "between entries"),
    ],
)
def test_syntax_errors(marked, cause, fix):
    fault = fault_of(marked)
    assert type(fault) is ParseError
    assert cause in fault.message and fix in fault.hint


@pytest.mark.parametrize(
    ("marked", "cause", "fix"),
    [
        (matrix("§[1, 1; 1, -1]"), "not unitary: U†U - I has an entry of size 1,", "column 1"),
        (matrix("§[0.7, 0.7; 0.7, -0.7]"), "size 0.02,", "scale column"),
        (matrix("§[0.707, 0.707; 0.707, 0.707]"), "not unitary", "columns 1 and 2 orthogonal"),
        (matrix(f"§[1{'0' * 200}, 0; 0, 1]"), "not unitary", "scale column 1"),
        (matrix("[1, 0; §0]"), "not square: it has 2 rows, but row 2 has 1 entry", "as many"),
        (matrix("[§0,707, 0,707; 0,707, -0,707]"), "not square", "decimal comma"),
        (matrix("§[1,0,0; 0,1,0; 0,0,1]"), "3 by 3", "power of two"),
        (matrix("§[1]"), "1 by 1", "power of two"),
        (matrix("[1 §/ 0, 0; 0, 1]"), "division by zero", "'/'"),
        (matrix("[1 §% 0, 0; 0, 1]"), "division by zero", "'%'"),
        (matrix("[1i §% 2, 0; 0, 1]"), "real numbers", "remainder first"),
        (matrix(f"[1{'0' * 200} §* 1{'0' * 200}, 0; 0, 1]"), "too large", "larger than 1"),
        ("gate CNOT => §a;", "takes 2 targets, but is given 1", "r[0], r[1]"),
        ("gate CNOT => §r;", "takes 2 targets", "r[0], r[1]"),
        ("gate H => a, §b;", "takes 1 target, but is given 2", "one statement for each"),
        ("gate CNOT => a, §a;", "used twice", "different"),
        ("gate CNOT => r[0], r[1];\ngate CNOT => r[1], §r[1];", "used twice", "different"),
        ("gate CNOT => r[0], §r;", "used twice", "different"),
        ("register s = 3; gate CZ => r, §s;", "differ in size", "one size"),
        ("gate H => r[1];\ngate H => r[§2];", "out of range: 'r' has 2 qubits", "last one is 1"),
        ("gate H => a[§0];", "single qubit", "just 'a'"),
        ("register s = §0;\ngate H => s;", "no qubits", "1 or more"),
        ("gate H => §c;", "'c' is not declared", "qubit c = |0>;"),
        ("gate H => §A;", "'A' is not declared", "case-sensitive"),
        ("gate H => §c;\nqubit c = |0>;", "before it is declared", "move its declaration"),
        ("gate §G => a;\ndefine gate G for p { };", "before it is declared", "move"),
        ("if §v == 1 { };\nmeasure a => v;", "before it is declared", "move"),
        ("repeat 2 { qubit c = |0>; };\ngate H => §c;", "ends with that block", "before the block"),
        ("repeat 2 { define gate G for p { }; };\ngate §G => a;", "ends with that block", "before"),
        ("gate §CNTO => a, b;", "unknown gate 'CNTO'", "'CNOT'"),
        ("gate §RX => a;", "takes 1 angle, but is given 0", "RX(pi / 2)"),
        ("gate §H(1) => a;", "takes 0 angles", "gate H => "),
        ("§gate RX(1i) => a;", "real number", "radians"),
        ("gate §FREDKIN => a;", "unknown gate", "'CSWAP'"),
        ("gate H => §r_2;", "out of range", "last one is 1"),
        ("let x = 1; let §x = 2;", "declared twice", "another name"),
        ("let x = 1; measure a => §x;", "a fixed value", "new name"),
        ("let x = 1; gate H => §x;", "not a qubit", "name a qubit"),
        ("print §PI;", "not declared", "did you mean 'pi'"),
        ("print §cos(1);", "unknown function", "sqrt"),
        ("print §a + 1;", "names qubits", "measure a => v;"),
        ("§print a, r, a;", "used twice", "different"),
        ("measure r => v; if 0 < v §< 3 { };", "takes numbers", "0 < v && v < 3"),
        ("measure r => v; print 1 §/ (v - 2);", "division by zero when v is 2", "'/'"),
        ("measure a => v; if v { repeat 2 { print 1 §/ v; measure a => v; } }", "zero", "'/'"),
        ("measure a => v;" + matrix("[§v, 0; 0, 1]"), "fixed numbers", "'if'"),
        ("if true { } gate H => a; §else { }", "has no 'if'", "right after"),
        ("if §x { } else { }", "'x' is not declared", "measure"),
        ("gate §NOT => a;", "unknown gate 'NOT'", "called 'X'"),
        ("print §v;", "'v' is not declared", "measurement"),
        ("register §a = 2;", "'a' is declared twice", "another name"),
        ("measure a => v; qubit §v = |0>;", "'v' is declared twice", "another name"),
        ("define gate G for p { qubit §p = |0>; };", "'p' is declared twice", "another name"),
        ("define gate G for p { };\ndefine gate §G for p { };", "declared twice", "another name"),
        ("measure a => §b;", "names qubits", "new name"),
        ("measure a => v; gate H => §v;", "not a qubit", "name a qubit"),
        ("if §a == 1 { };", "names qubits", "measure a => v;"),
        ("define gate G for p {\ngate §G => p; };\ngate G => a;", "calls itself", "repeat"),
        ("define gate H for p { gate §H => p; };", "calls itself", "repeat"),
        ("define gate G for p { define gate F for s { gate §G => s; }; };", "itself", "earlier"),
        ("define gate G for p { gate H => §c; };", "'c' is not declared", "declare it"),
        ("define gate G for p { gate H => p[1]; };\ngate G => §a;", "whole register", "'p[1]'"),
        ("define gate G for p { gate H => p[2]; };\ngate G => §r;", "out of range", "larger"),
        ("define gate G for p { §gate CZ => p, a; };\ngate G => b; gate G => a;",
         "twice", "different"),
        ("register s = 3; define gate G for p { gate H => p[0]; §gate CZ => p, r; };\ngate G => s;",
         "differ in size", "one size"),
    ],
)  # fmt: skip
def test_errors_of_meaning(marked, cause, fix):
    fault = fault_of(marked)
    assert type(fault) is SourceError
    assert cause in fault.message and fix in fault.hint


def test_a_number_that_can_never_match_is_warned_of():
    with pytest.warns(qbridge.QBridgeWarning, match="5:1: this never matches: 'v' has 2 bits"):
        qbridge.loads(HEAD + "measure r => v;\nif v == 11 { gate X => a; };", "toy")


def test_independent_faults_are_reported_together():
    with pytest.raises(SourceError) as raised:
        qbridge.loads(
            HEAD + "gate H => c;\nrepeat 2 {\ngate H r;\ngate H => r[5];\n};\nprint w;", "toy"
        )
    assert [error.line for error in raised.value.errors] == [4, 6, 7, 9]


def test_a_missing_semicolon_hides_no_other_fault():
    text = "register r = 2\ngate H => r[5]\nqubit q = |0>\nrepeat 2 { gate Q => q\n};\nprint r"
    with pytest.raises(ParseError) as raised:
        qbridge.loads(text, "toy")
    found = [(error.line, error.message.split()[0]) for error in raised.value.errors]
    assert sorted(found) == [
        *[(1, "missing"), (2, "missing"), (2, "the"), (3, "missing")],
        *[(4, "missing"), (4, "unknown"), (6, "missing")],
    ]


def chain(first, count, call="gate G{0} => p; gate G{0} => p;"):
    gates = "".join(f"define gate G{i + 1} for p {{ {call.format(i)} }};\n" for i in range(count))
    return f"define gate G0 for p {{ {first} }};\n{gates}"


@pytest.mark.parametrize(
    ("marked", "limit"),
    [
        ("register s = §100000000000;", "qubits"),
        (f"repeat §{'9' * 2000} {{ }};", "integer_bits"),
        ("repeat 1 {" * 200 + "repeat 1 §{" + "repeat 1 {" * 50_000, "nesting"),
        (chain("measure p => v;", 60) + "§gate G60 => a;", "instructions"),
        (chain("qubit c = |0>;", 21) + "§gate G21 => a;", "steps"),
        (chain("", 199, "gate G{} => p;") + "define gate G for §p { gate G199 => p; };", "nesting"),
        ("register s = 90000;" + "gate H => s;" * 55 + "§gate H => s;", "instructions"),
    ],
    ids=lambda value: value[:24],
)
def test_limits(marked, limit):
    fault = fault_of(marked)
    assert type(fault) is LimitError and limit in fault.hint
