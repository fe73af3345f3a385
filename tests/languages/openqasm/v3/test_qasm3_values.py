"""Types, operators and built-ins, at compile time and on measured bits."""

import itertools
import math
import re
import struct

import pytest

import qbridge
from qbridge.ir.instructions import Apply, Delay, DurationOf, Stretch
from tests.support.qasm3_programs import HEADER, Shot, follow, module_of


def angle_of(text, **options):
    """`setup; expression`, as a gate's angle."""
    setup, _, expression = text.rpartition(";")
    setup += ";" if setup and not setup.endswith(" ") else ""
    module = module_of(f"qubit out; {setup} rz({expression}) out;", **options)
    return [each for each in module.body if isinstance(each, Apply)][-1].parameters[0]


@pytest.mark.filterwarnings("ignore::qbridge.QBridgeWarning")
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 / 2", 0),
        ("-7 / 2", -3),
        ("-7 % 2", -1),
        ("1. / 2", 0.5),
        ("1 - 2 - 3", -4),
        ("2 ** 3 ** 2", 512),
        ("-2 ** 2", -4),
        ("2 ** -2", 0.25),
        ("pow(2, 5)", 32),
        ("1 + 2 * 3 << 1", 14),
        ("6 ^ 3 & 1 | 8", 15),
        ("1 < 2 == true && !false || false", 1),
        ("~5", -6),
        ("0xF_f + 0o17 + 0b11 + 1_000", 1273),
        ("τ + π + ℇ", 3 * math.pi + math.e),
        ("uint[4] a = 15; a += 2; a", 1),
        ("uint[4] a = 15; a + 2", 17),
        ("uint[4] a = 15; int two = 2; (a + two) + 16 * a - -a", 272),
        ("int[4] a = 7; a + 2", 9),
        ("const uint[8] n = 200; 2 * n", 400),
        ("uint[64] a = -1; a + 2", 1),
        ("int[4] a = 7; a += 1; a", -8),
        ("int[8] a = -8; a >> 1", -4),
        ("uint[4] a = 9; a << 1", 2),
        ("uint[4] a = 9; ~a", 6),
        ("uint[4] a; a ~= a; a", 15),
        ("int a = 3; a **= 2; a %= 5; a <<= 2; a |= 1; a", 17),
        ('bit[4] b = "0110"; b[1] + 2 * b[3]', 1),
        ('bit[3] b = "111"; b + 1', 0),
        ('int[2]("11")', -1),
        ('uint[8](rotl("10001111", 2))', 0b00111110),
        ("uint[6] b = 37; rotr(b, -3) + popcount(b)", 47),
        ('int[32] n = 15; n[4:7] = "1010"; n', 0xAF),
        ("int[8] n; n[-1] = 1; n", -128),
        ('const bit[4] b = "0010"; b[1]', 1),
        ('bit[2] a = "01"; bit[2] b = "10"; let c = a ++ b; c[2] = 1; uint[2](b)', 3),
        ("int(2.9) + int(-2.9) + int(true)", 1),
        ("float[32] f = 0.1; f", struct.unpack("f", struct.pack("f", 0.1))[0]),
        ("angle[4] a = 7 * (pi / 8); angle[4] b = pi / 8; b - a", 5 * math.pi / 4),
        ("angle[4] a = 7 * (pi / 8); uint[4] two = 2; a / two", 3 * math.pi / 8),
        ("angle[4] c = 5 * (pi / 4); angle[4] b = pi / 8; c / b", 10),
        ("angle[4] a = pi / 4; -a", 7 * math.pi / 4),
        ("angle[4] a = 9 * (pi / 8); a << 2", math.pi / 2),
        ("angle[8](tau * (127. / 512.))", math.pi / 2),
        ('angle[2](angle[4]("0110"))', math.pi),
        ("angle a = 0.3; a", 0.3),
        ("angle[8] a = pi; a == pi", 1),
        ("complex a = 10 + 5im; imag(a / (-2 - 7 im))", 60 / 53),
        ("real(exp(pi * 1im)) + imag(sqrt(-4 + 0im))", 1),
        ("arccos(0) + arcsin(1) + arctan(1)", 1.25 * math.pi),
        ("ceiling(1.2) + floor(-1.2) + mod(7, 4) + mod(5.5, 2)", 4.5),
        (
            "sin(1) + 2 * cos(1) + 4 * tan(1) + log(2)",
            math.sin(1) + 2 * math.cos(1) + 4 * math.tan(1) + math.log(2),
        ),
        ("duration d = 1us + 500ns; d / 1ns", 1500),
        ("2 * 10dt > 15dt && 1 ms == 1000µs", 1),
        ("array[int, 2, 3] a = {{1, 2, 3}, {4, 5, 6}}; a[1, -1] + 10 * a[0][1]", 26),
        ("array[int, 3, 2] a; array[int, 3] b = {1, 2, 3}; a[1:2, 1] = b[0:1]; a[2, 1]", 2),
        ("array[int, 2] a = {1, 2}; array[int, 4] b = a ++ a; b[2] + sizeof(b)", 5),
        ("array[int[8], 2] a; a[1][2] = 1; a[1]", 4),
        ('array[bit[3], 2] a = {"011", "100"}; a[1][2] + popcount(a[0])', 3),
        ("array[float, 2, 5] a; sizeof(a, 1)", 5),
        ("int a = 1; { int a = 2; a += 1; } ; a", 1),
        ("int t = 3; int x = 4; t * x", 12),
        ("int n; for int i in [5:-2:0] n += i; n", 9),
        ("float s; for float f in {0.5, 2} s += f; s", 2.5),
        ('int n; bit[3] b = "101"; for bit each in b n = 2 * n + each; n', 5),
        ("int i; while (true) { i += 1; if (i < 3) continue; break; } ; i", 3),
        ("def f(int n) -> int { if (n < 2) return 1; return n * f(n - 1); } ; f(5)", 120),
        (
            "def f(mutable array[int, #dim = 1] a) { a[sizeof(a) - 1] = 7; }"
            "array[int, 4] b; f(b[1:2]); b[2]",
            7,
        ),
        ("def f(const array[int, 2] a) -> int { return a[1]; } array[int, 2] b = {3, 4}; f(b)", 4),
        ("array[int, 2] a; int i = 2; i < 2 && a[i] == 0", 0),
        ("const int n = 0; int m = 1; if (n != 0) m = 1 / n; m", 1),
    ],
)
def test_compile_time_values(text, expected):
    assert angle_of(text) == pytest.approx(expected, rel=1e-15, abs=1e-15)


class Fixed(Shot):
    def __init__(self, bits):
        super().__init__(0)
        self._bits = iter(bits)

    def measure(self, qubit):
        return next(self._bits)


@pytest.mark.filterwarnings("ignore::qbridge.QBridgeWarning")
@pytest.mark.parametrize(
    "text",
    [
        *[f"int[3](a) {symbol} int[3](b)" for symbol in [*"+-*&|^<", "<=", "==", "!="]],
        *[f"int[3](a) {symbol} (int[3](b) | 1)" for symbol in "/%"],
        *[
            f"{of}(a) {symbol} uint[3](b)"
            for of in ("int[3]", "uint[3]")
            for symbol in ("<<", ">>")
        ],
        "int[3](a) ** uint[2](b)",
        *[
            f"bit[15] w = a ++ b ++ a ++ a ++ b; int[15](w) ** {exponent} % 1009"
            for exponent in (0, 2, 3)
        ],
        "int[3](a) / 2 + int[3](b) % 4",
        "-int[3](a) + ~int[3](b) + !b",
        "(a + b) * (~a)",
        "uint[3](rotl(a, int[3](b))) + 8 * uint[3](rotr(a, uint[3](b)))",
        "popcount(a ++ b)",
        "a[uint[3](b) % 3]",
        "uint[2](a[b[0]:b[0] + 1])",
        "angle[3](a) - angle[3](b)",
        "angle[3](a) * uint[3](b)",
        "angle[2](angle[3](a)) + angle[5](angle[3](b))",
        "angle[3](a) < angle[3](b)",
        "angle[4](0.4 * int[3](a))",
        "sin(angle[3](a)) * int[3](b)",
        "int(1.7 * int[3](a)) + (0.5 * uint[3](b) > 1.2)",
        "(uint[3](a) * 10ns + 1us) / 1ns",
        "float f = 0.5; if (a[0]) f = 2; if (b[1]) f *= 3; else f += a[2]; f",
        "array[float, 3] t = {0.1, 0.2, 0.7}; t[uint[3](a) % 3] = 5; t[uint[3](b) % 3]",
        "int[4] n; n[1:3] = a; n[0] = b[2]; n",
        "int n; for int i in [int[3](a):2:int[3](b)] n += i + 5; n",
        "int n; for int i in [uint[3](a) * 100:-90:0] n += 1; n",
    ],
)
def test_measured_values_equal_those_known_at_compile_time(text):
    setup, _, expression = text.rpartition(";")
    program = f"{setup + ';' if setup else ''} rz({expression}) q[0];"
    module = module_of(f"qubit[3] q; bit[3] a = measure q; bit[3] b = measure q; {program}")
    for a, b in list(itertools.product(range(8), repeat=2))[::5]:
        known = angle_of(f"bit[3] a = {a}; bit[3] b = {b}; {text}")
        shot = Fixed([number >> i & 1 for number in (a, b) for i in range(3)])
        follow(module, shot)
        assert shot.record[-1][0] == pytest.approx(known, abs=1e-6), (a, b)


def test_a_dropped_remainder_warns_only_in_an_angle(recwarn):
    module_of("qubit[2] q; array[float, 2] a; int n = 1 / 2; rx(a[1 / 2] + 4 / 2) q[1 / 2];")
    assert not recwarn
    with pytest.warns(qbridge.QBridgeWarning, match="3:15: 1/2 divides integers"):
        module_of("qubit q; rx(1 / 2) q;")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("let r = q[::-1];", "what follows '::' is the stop"),
        ("x q[0:3:2];", "holds only its start"),
        ("for int i in [0:10:2] x q;", "holds only its start"),
        ("if (c == 5) x q;", "bit[2] never equals 5"),
        ("if (~1 != c) x q;", "bit[2] never equals -2"),
        ("if (c[0] == 2) x q;", "bit never equals 2"),
        ("int[2] n; if (n == 3) x q;", "int[2] is signed"),
        ("switch (c) { case 4 { x q; } }", "bit[2] never equals 4"),
        ("angle[8] a; if (a < 2 * pi) x q;", "this bound wraps"),
        ("input float t; angle[2] a = t;", "not rounded to angle[2]"),
    ],
)
def test_what_is_valid_but_hardly_meant_warns(text, words):
    with pytest.warns(qbridge.QBridgeWarning, match=re.escape(words)):
        module_of(f"qubit[4] q; bit[2] c = measure q[0:1]; {text}")


def test_their_ordinary_neighbours_do_not_warn(recwarn):
    module_of(
        """qubit[4] q; bit[2] c = measure q[0:1]; const int n = 2; angle[8] a;
        input angle[8] t; input int[8] k; angle[16] u = t; int[16] wide = k;
        for int i in [0:2:n - 1] x q[i:2:3];
        for int i in [0:7] if (c == i && a < pi) rx(u * wide) q[0:2:2];"""
    )
    assert not recwarn


def test_durations_keep_their_units():
    text = (
        "stretch s; delay[2 * s + 1us - 100ns] $0; delay[durationof({ x $1; }) / 2] $1; delay[5dt];"
    )
    first, second, third = module_of(text).body
    assert first.duration == ((2.0, Stretch("s")), (900.0, "ns"))
    ((amount, unit),) = second.duration
    assert (amount, type(unit), unit.body[0].qubits) == (0.5, DurationOf, (1,))
    assert third == Delay((0, 1), ((5.0, "dt"),), third.at)


def test_externs_get_and_give_python_values():
    seen = []

    def host(*arguments):
        seen.append(arguments)
        arguments[-1][0][1] = 9
        return math.pi / 2

    text = """extern f(bit[3], angle[4], bool, duration, mutable array[int, 1, 2]) -> angle[8];
        array[int, 1, 2] a = {{3, 4}}; f("110", pi, true, 2ms, a) + 1.0 * a[0, 1]"""
    assert angle_of(text, externs={"f": host, "unused": None}) == math.pi / 2 + 9
    assert seen == [(6, math.pi, True, 0.002, [[3, 9]])]


@pytest.mark.parametrize(
    ("host", "words"), [(lambda _: 1 / 0, "ZeroDivisionError"), (lambda x: x, "not of type bit")]
)
def test_an_extern_that_fails_is_an_error_at_its_call(host, words):
    with pytest.raises(qbridge.SourceError, match=words) as caught:
        module_of(
            "extern f(bit[2]) -> bit; qubit[2] q;\nbit[2] c = measure q;\nf(c);",
            externs={"f": host},
        )
    assert caught.value.line == 5


WRONG = [
    ("x r;", "'r' is not declared"),
    ("int n; int n;", "declared twice"),
    ("gate h a { }", "declared twice"),
    ("gate g a { } int g;", "declared twice"),
    ("float pi;", "built-in"),
    ("{ int n; } n = 1;", "not declared"),
    ("const int n = 1; n = 2;", "a constant"),
    ("int n = 2; qubit[n] r;", "must be a constant"),
    ("int n; const int m = n;", "not constant"),
    ("const int n = 2.5;", "cannot convert"),
    ("int[0] n;", "at least 1"),
    ('bit[3] b = "01";', "cannot convert bit[2] to bit[3]"),
    ("bit[2] b = 4;", "does not fit"),
    ("duration d = 1;", "cannot convert"),
    ("float f = 1im;", "cannot convert"),
    ("angle[4] a; int n = a;", "cannot convert"),
    ("rx(pi ^ 2) q;", "a power is written"),
    ("rx(1ns) q;", "a real number"),
    ("rx(1 / 0) q;", "division by zero"),
    ("rx(sqrt(-1)) q;", "no finite real value"),
    ("rx(1e308 * 10) q;", "no finite real value"),
    ("rx(10 ** 400) q;", "too large"),
    ("rx(1, 2) q;", "takes 1 parameter"),
    ("cx q[0];", "takes 2 qubits"),
    ("ctrl(2) @ x q[0], q[1];", "takes 3 qubits"),
    ("cx q[1], q[1];", "twice"),
    ("cx q, q[0];", "twice"),
    ("qubit[3] r; cx q, r;", "differ in size"),
    ("x q[2];", "out of range"),
    ("x q[0:2];", "both of its ends"),
    ("x q[1:0];", "empty"),
    ("x q[0.5];", "must be an integer"),
    ("zz(1) q[0], q[1];", "define it with 'gate'"),
    ("let r = {q[0], c[0]};", "cannot join"),
    ("x c;", "expected a qubit"),
    ("let r = q ++ q[0];", "part of itself"),
    ("c = measure q[0];", "cannot measure 1 qubit into 2 bits"),
    ("int n; n[0] = 1;", "cannot be indexed"),
    ("array[int, 2] a = {1, 2, 3};", "needs 2 elements"),
    ("delay[5] q;", "give a unit"),
    ("delay[-5ns] q;", "negative"),
    ("break;", "outside a loop"),
    ("return;", "outside a subroutine"),
    ("for int i in [0:0:3] { }", "step of 0"),
    ("switch (1) { case 1 { } case 1 { } }", "twice"),
    ("switch (0.5) { case 1 { } }", "must be an integer"),
    ("if (q) { }", "a condition"),
    ("if (true) { qubit r; }", "top level"),
    ("gate g a { measure a; }", "cannot measure"),
    ("gate g a { reset a; }", "cannot reset"),
    ("gate g(t) a { t = 1; }", "cannot assign"),
    ("gate g a { x q; }", "not visible"),
    ("gate g a { g a; }", "unknown gate"),
    ("gate g a, a { }", "declared twice"),
    ("def f(qubit a) { reset a; } gate g a { f(a); }", "cannot reset"),
    ("def f(qubit a, qubit b) { } f(q[0], q[0]);", "twice"),
    ("def f(qubit[3] a) { } f(q);", "expected qubit[3]"),
    ("def f(qubit a) { } inv @ f q[0];", "no modifier"),
    ("def f() -> int { } f();", "without returning"),
    ("def f() -> bit { bit b; return b; } const bit k = f();", "not constant"),
    # In code that never runs.
    ("if (false) { x q[2]; }", "out of range"),
    ("if (true) { } else if (nothing) { }", "not declared"),
    ("for int i in [1:0] { cx q[i]; }", "takes 2 qubits"),
    ("while (false) { duration d = 1; }", "cannot convert"),
    ("end; x r;", "not declared"),
    ("def f() { return; h r; }", "not declared"),
    ("def f() { c = 1; }", "not visible"),
    ("def f(qubit[2] a) { x a[2]; }", "out of range"),
    ("def f(readonly array[int, #dim = 1] a) { a[0] = 1; }", "readonly"),
    ("def f() -> int { return 1ns; }", "cannot convert"),
    ("def f() { return 1; }", "not declared to return"),
    ("bool b = false && nothing;", "not declared"),
]
UNSUPPORTED = [
    ("input int n; x q[n];", "value of the input 'n'"),
    ("input float t; if (t > 0) x q;", "value of the input 't'"),
    ("input float n; uint[2] k = n + 1;", "value of the input 'n'"),
    ("input complex z; rx(real(z)) q;", "value of the input 'z'"),
    ("x $0;", "both declared qubits and hardware qubits"),
    ("extern f() -> int; int n = f();", "no Python function"),
    ("float f; while (!c[0]) { f += 1; c = measure q; } rx(f) q;", "a run-time loop changes"),
    ("qubit[13] r; bit[13] b = measure r; rx(sin(int(b))) q;", "13 measured bits"),
    ("float f = 1dt / 1ns;", "only a device"),
    ("defcal m a -> bit { } c[0] = m q[0];", "defcal"),
    ("output complex z;", "an output cannot"),
    ("gate g(t) a { rx(floor(t)) a; } input float t; g(t) q;", "needs numbers"),
]


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [(qbridge.SourceError, *each) for each in WRONG]
    + [(qbridge.UnsupportedError, *each) for each in UNSUPPORTED],
)
def test_each_fault_is_one_error_at_its_line(kind, text, words):
    with pytest.raises(kind, match=re.escape(words)) as caught:
        module_of(f"qubit[2] q; bit[2] c;\n{text}\nx q;")
    assert [error.line for error in caught.value.errors] == [4]


def test_independent_faults_are_all_reported_and_none_cascades():
    text = """qubit[2] q;
        int n = nothing;
        rx(n) q;
        for int i in [0:9] {
            x q[5];
            cx q[0];
        }
        qubit[2 r;
        x r;
        gate g a { y b; }
        g q;
        h q[2];"""
    with pytest.raises(qbridge.SourceError) as caught:
        qbridge.loads(HEADER + text)
    assert [error.line for error in caught.value.errors] == [4, 7, 8, 10, 12, 14]


def test_an_alias_in_a_loop_is_not_judged_by_a_pass_that_skips_it():
    text = "qubit[3] q; for int i in [0:2] { let a = q[i]; if (i != 0) cx a, q[0]; }"
    assert [each.qubits for each in module_of(text).body] == [(1, 0), (2, 0)]


def test_a_narrow_float_becomes_an_angle_by_its_own_two_pi():
    text = "OPENQASM 3; qubit q; float[32] f = pi; if (bit[32](angle[32](f)) == 1 << 31) reset q;"
    assert qbridge.to_qiskit(text).count_ops() == {"reset": 1}
