"""Variables, inputs and outputs: written as their author wrote them, and given values."""

import math
from itertools import product
from random import Random

import openqasm3
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.circuit import Parameter

import qbridge
from qbridge.passes.variables.lowering import lower_variables
from tests.support.qasm3_programs import HEADER, Shot, follow, module_of
from tests.support.random_modules import random_module_with_variables

START = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n\n'
WALK = """\
qubit coin;
bit side;
int[8] position = 0;
uint[8] moves = 0;

while (position < 2 && position > -1) {
  reset coin;
  h coin;
  side = measure coin;
  if (side) {
    position += 1;
  } else {
    position -= 1;
  }
  moves += 1;
}
"""
INPUTS_AND_OUTPUTS = """\
input angle[16] turn;
input float[32] scale;
input array[float, 2] v;
input bool flag;
input bit[2] mask;
qubit[2] q;
bit[2] c;
output int[8] total;
output bit[2] shown;
output float[32] weight;

c[0] = measure q[0];
c[1] = measure q[1];
total = c[0] + 2 * c[1] - 3;
shown = c ^ mask;
if (flag && total < -1) {
  rx(turn / 2.0 + scale * v[1]) q[0];
}
if (c[0]) {
  weight = 1.5;
}
"""
INTEGER_INPUT = """\
input int[8] n;
qubit q;

if (n % 3 == -1) {
  rx(n) q;
}
"""
ARITHMETIC = """\
qubit[2] q;

int n = 5;
for int _ in [0:9] {
  h q[0];
  bit b = measure q[0];
  if (b) {
    n -= 2;
  }
}
int k = n / 3 % 4;
uint[4] u = n * k;
u <<= 1;
u[0] = measure q[1];
u = ~u;
bool ok = k < (u >> 1);
if (ok || (u & 3) == 2 || k <= -1) {
  x q[1];
}
"""
ANGLES_AND_ARRAYS = """\
qubit q;
output angle[3] phase_of;
array[int[4], 2, 1] tally = {{0}, {0}};

for int _ in [0:2] {
  phase_of <<= 1;
  phase_of[0] = measure q;
  tally[1, 0] -= phase_of[0];
}
phase_of += angle[3](pi / 2);
"""


@pytest.mark.parametrize(
    "text", [WALK, INPUTS_AND_OUTPUTS, INTEGER_INPUT, ARITHMETIC, ANGLES_AND_ARRAYS], ids=range(5)
)
def test_a_program_is_written_as_it_was_read(text):
    assert qbridge.dumps(START + text, "qasm3") == START + text
    openqasm3.parse(START + text)


def test_variables_of_cqasm_keep_their_names():
    text = """version 1.2
    qubits 1
    var tries: int
    while (!b[0] && tries < 3) { h q[0]; measure q[0]; set tries = tries + 1 }
    cond (tries % 2 == 1) x q[0]
    """
    assert qbridge.dumps(text, "qasm3").split("\n\n", 1)[1] == (
        "qubit[1] q;\nbit[1] b;\nint[64] tries = 0;\n\n"
        "while (!b[0] && tries < 3) {\n  h q[0];\n  b[0] = measure q[0];\n  tries += 1;\n}\n"
        "if ((tries & 1) == 1) {\n  x q[0];\n}\n"
    )


@pytest.mark.filterwarnings("ignore::qbridge.QBridgeWarning")
@settings(max_examples=25)
@given(st.integers(0, 2**32))
def test_random_programs_read_back_the_same(seed):
    module = random_module_with_variables(Random(seed))
    text = qbridge.dumps(qbridge.Program(module), "qasm3")
    again = qbridge.loads(text)._module
    for coins in range(4):
        ours, theirs = Shot(coins), Shot(coins)
        assert (follow(again, ours), ours.record) == (follow(module, theirs), theirs.record), text


def test_a_counted_loop_keeps_its_counter_in_range():
    text = """qubit[4] q; qubit coin; int n;
        for int i in [1:3] { z q[n + 1]; h coin; bit b = measure coin; n += b; } x q[n];"""
    assert qbridge.dumps(HEADER + text, "qasm3").count("measure") == 1
    with pytest.warns(qbridge.QBridgeWarning, match="may pass the 4 elements"):
        module_of(text.replace("[1:3]", "[1:4]"))


def test_an_element_is_read_before_a_subroutine_overwrites_it():
    text = """def bump(mutable array[int[4], 1] a) -> int { a[0] += 2; return 0; }
        qubit q; x q; bit c = measure q; array[int[4], 1] a; output int[4] sum;
        a[0] = c; sum = a[0] + bump(a);"""
    assert qbridge.run(HEADER + text, shots=1).counts == {"0001": 1}


@pytest.mark.parametrize(
    ("declaration", "value", "test"),
    [
        ("int n", -3, "n == -3"),
        ("uint[4] n", 9, "n[3] && n / 2 == 4"),
        ("bool n", True, "n"),
        ("bit[3] n", "110", "n[2] && !n[0]"),
        ("bit[3] n", 6, "n == 6"),
        ("float n", 0.5, "n > 0.25"),
        ("angle[2] n", 3.0, "n == pi"),
        ("complex n", 1 + 2j, "imag(n) == 2"),
        ("duration n", 2e-6, "n / 1us > 1.5"),
        ("array[int[8], 2, 2] n", [[1, 2], [3, 4]], "n[1, 0] == 3"),
    ],
)
def test_an_input_of_any_type_takes_a_value(declaration, value, test):
    text = f"{HEADER}input {declaration}; qubit q; bit c; if ({test}) x q; c = measure q;"
    assert qbridge.run(text, inputs={"n": value}, shots=2).counts == {"1": 2}
    assert qbridge.run(text, parameters={"n": value}, shots=2).counts == {"1": 2}
    with pytest.raises(qbridge.UnsupportedError, match="input") as raised:
        qbridge.run(text)
    assert raised.value.line == 3 and "inputs=" in raised.value.hint


@pytest.mark.parametrize(
    ("declaration", "value"),
    [
        ("uint[2]", 4),
        ("int", 0.5),
        ("bool", 2),
        ("bit[2]", "1"),
        ("float", "pi"),
        ("array[int, 2]", [1]),
    ],
)
def test_a_value_that_its_input_cannot_hold_is_an_error(declaration, value):
    with pytest.raises(qbridge.SourceError, match="the input 'n' needs") as raised:
        module_of(f"input {declaration} n;", inputs={"n": value})
    assert raised.value.line == 3


TURNS = f"""{HEADER}input int turns; input float last; input array[bool, 2] flips; qubit q; bit c;
    for int k in [1:turns] x q; if (flips[1]) x q; rx(last) q; c = measure q;"""


@pytest.mark.parametrize("form", [str, qbridge.loads])
def test_parameters_give_and_sweep_an_input_that_changes_the_circuit(form):
    def run(parameters):
        return qbridge.run(form(TURNS), parameters=parameters, shots=2)

    point = {"turns": 3, "last": 0.0, "flips": [True, False]}
    assert (run(point).counts, run(point).parameters) == ({"1": 2}, point)
    swept = run({**point, "turns": [1, 2, 2], "last": [0.0, 0.0, math.pi]})
    assert [each.counts for each in swept] == [{"1": 2}, {"0": 2}, {"1": 2}]
    listed = run([point, {**point, "flips": [False, True]}])
    assert [each.counts for each in listed] == [{"1": 2}, {"0": 2}]
    with pytest.raises(qbridge.SourceError, match="takes one value"):
        qbridge.submit(form(TURNS), parameters={**point, "turns": [1, 2]})


@pytest.mark.parametrize("language", ["qasm3", "qasm2"])
def test_a_written_parameter_is_bound_in_conditions_too(language):
    text = f"{HEADER}input int n; qubit q; bit c; if (n > 1) x q; rz(n) q; c = measure q;"
    written = qbridge.dumps(text, language, parameters={"n": 2})
    assert "input" not in written and qbridge.run(written, shots=2).counts == {"1": 2}


@pytest.mark.parametrize("step", [1, 3, -1, -4])
def test_a_long_measured_range_stays_a_loop(step):
    ends = (2, "n") if step > 0 else ("n", 2)
    text = f"""qubit[11] q; bit[11] c = measure q; output uint[11] n; output int sum; n = c;
        for int i in [{ends[0]}:{step}:{ends[1]}] {{ if (i == 5) continue; sum += i; }}"""
    module = module_of(text)
    for form, coins in product((module, lower_variables(module)), range(3)):
        found = follow(form, Shot(coins))
        values = range(2, found["n"] + 1, step) if step > 0 else range(found["n"], 1, step)
        assert found["sum"] == sum(value for value in values if value != 5)


def test_an_input_can_become_the_callers_symbol():
    text = f"{HEADER}input array[float, 2] v; qubit q; rx(v[0] + v[1]) q;"
    assert qbridge.loads(text, inputs={"v": [Parameter("w"), 0.5]}).parameters == ("w",)


def test_bits_of_a_number_can_be_taken_from_the_top_down():
    text = """int[8] n = -96; angle[4] a = pi; output bit[4] top; output bit[3] low;
        output uint[4] u;
        top = n[-1:-4]; low = a[3:1]; u[3:2] = "01";"""
    assert follow(module_of(text), Shot(0)) == {"top": 0b0101, "low": 0b001, "u": 0b1000}


def test_an_angle_divided_in_place_keeps_the_bits_of_the_quotient():
    text = "output angle[4] a; angle[4] b = pi / 4; a = 3 * pi / 2; a /= b;"
    assert follow(module_of(text), Shot(0)) == {"a": 6}


def test_the_guard_after_several_breaks_tests_each_of_them_once():
    text = """include "stdgates.inc"; qubit[3] q; qubit r; h q; bit[3] c = measure q;
    for int k in [0:2] { if (c[k]) break; rx(k + 1) r; }"""
    written = qbridge.dumps(text, "qasm3")
    last_guard = [line for line in written.splitlines() if "if (" in line][-1]
    assert (last_guard.count("["), last_guard.count("!")) == (3, 1)
    assert qbridge.equivalent(written, text)


def test_nested_loops_that_only_a_measurement_ends_stay_loops():
    text = """qubit q; bit c; int tries; int never;
    while (never < 2) {
        h q; c = measure q; if (c) break;
        while (never != 2) { h q; c = measure q; if (c) break; tries += 1; }
        tries += 2;
    }"""
    assert qbridge.dumps(HEADER + text, "qasm3").count("measure") == 2
