"""What depends on a measurement: that it is right, and that it stays cheap."""

import math
from itertools import product

import pytest

import qbridge
from qbridge.ir import instructions as ins
from qbridge.ir.walk import walk
from qbridge.passes.variables.lowering import lower_variables
from tests.support.corpus import EXAMPLES, corpus_files
from tests.support.distributions import assert_distribution, on_aer, on_cirq
from tests.support.qasm3_programs import (
    HEADER,
    Shot,
    Twins,
    follow,
    module_of,
    outcomes,
    outcomes_of,
)

pytestmark = pytest.mark.filterwarnings("ignore::qbridge.QBridgeWarning")


def kinds(module):
    return [type(each).__name__ for each in walk(module.body)]


@pytest.mark.parametrize("seed", range(2, 32))
def test_random_programs_do_what_their_python_twins_do(seed):
    twins = Twins(seed)
    module = module_of(twins.text)
    lowered = lower_variables(module)
    for coins, form in product(range(5), (module, lowered)):
        ours, theirs = Shot(coins), Shot(coins)
        assert (follow(form, ours), ours.record) == (twins.run(theirs), theirs.record), twins.text


COUNTER = """qubit[4] q; bit[3] c; bit r; x q[0]; ry(pi / 3) q[1]; ry(pi / 2) q[2];
    c = measure q[0:2]; int n; for int i in [0:2] n += c[i];
    if (n == 2) x q[3]; r = measure q[3];"""
SET_IN_A_BRANCH = """qubit[2] q; bit c; bit r; ry(pi / 3) q[0]; c = measure q[0];
    float turn = pi / 2; if (c) turn = pi; rx(turn) q[1]; r = measure q[1];"""
EARLY_RETURN = """def first(qubit[2] a) -> int {
        for int i in [0:1] { bit b = measure a[i]; if (b) return i; } return 2; }
    qubit[2] q; qubit[3] t; bit[3] r; ry(pi / 3) q; x t[first(q)]; r = measure t;"""
ENDS = """qubit[2] q; bit c; bit r; ry(pi / 3) q[0]; c = measure q[0];
    if (c) end; x q[1]; r = measure q[1];"""
CASES = {
    "counter": (COUNTER, 1, {(1,): 0.5, (0,): 0.5}),
    "set in a branch": (SET_IN_A_BRANCH, 1, {(1,): 0.625, (0,): 0.375}),
    "early return": (EARLY_RETURN, 3, {(1,): 0.25, (2,): 0.1875, (4,): 0.5625}),
    "end": (ENDS, 1, {(1,): 0.75, (0,): 0.25}),
}


@pytest.mark.parametrize("name", CASES)
def test_it_runs_on_aer_and_cirq(name):
    text, width, expected = CASES[name]
    assert outcomes(text, "r") == pytest.approx(expected)
    assert_distribution(on_aer(qbridge.from_qasm3(HEADER + text), ["r"], 500), expected, 500)
    assert_distribution(on_cirq(qbridge.to_cirq(HEADER + text), {"r": width}, 100), expected, 100)


def test_a_loop_until_success_counts_its_tries_on_aer():
    text = """qubit q; bit done; output uint[2] tries;
        while (!done && tries < 3) { reset q; h q; done = measure q; tries += 1; }"""
    result = qbridge.run(HEADER + text, shots=500, seed=1)
    assert list(result.bits) == ["tries"]
    seen = {(int(key, 2),): count / 500 for key, count in result.counts.items()}
    assert_distribution(seen, {(1,): 0.5, (2,): 0.25, (3,): 0.25}, 500)


def test_a_counter_of_measured_bits_needs_no_storage():
    module = lower_variables(module_of(COUNTER))
    assert (module.num_bits, "Assign" in kinds(module)) == (4, False)


def test_a_bounded_counter_in_a_loop_is_narrow():
    text = "qubit q; bit r; int n; while (n < 10) { h q; r = measure q; if (r) n += 1; }"
    assert lower_variables(module_of(text)).num_bits == 1 + 4


def test_a_subroutine_measures_straight_into_the_target():
    text = """def f(qubit[2] a) -> bit[2] { bit[2] b = measure a; if (b[0]) x a; return b; }
        qubit[2] q; bit[2] c; c = f(q); while (c != 0) c = f(q);"""
    module = module_of(text)
    assert (module.num_bits, "Assign" in kinds(module)) == (2, False)


def test_a_subroutine_still_reads_the_old_value_of_its_target():
    text = """def f(bit old, qubit a) -> bit { bit b = measure a; if (old) x a; return b; }
        qubit[2] q; bit c; x q[0]; c = measure q[0]; c = f(c, q[1]); bit r = measure q[1];"""
    assert outcomes(text, "c", "r") == pytest.approx({(0, 1): 1})


def test_a_condition_is_tested_once():
    text = """qubit[2] q; bit c; x q[0]; c = measure q[0]; int n;
        if (c) { reset q[0]; c = measure q[0]; n = 1; } x q[n]; bit[2] r = measure q;"""
    assert outcomes(text, "c", "r") == pytest.approx({(0, 2): 1})


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("t q;", ["Apply"]),
        ("c = measure q; if (c) x q;", ["Measure", "If", "Apply"]),
        ("c = measure q; if (c) break;", ["Measure", "If", "Break"]),
    ],
)
def test_loops_that_repeat_themselves_stay_folded(body, expected):
    text = f"qubit q; bit c; for int i in [1:1000000] for int j in [1:1000000] {{ {body} }}"
    assert kinds(module_of(text)) == ["For", "For", *expected]


def test_a_long_count_stays_folded():
    text = "qubit q; output uint[16] n; for int i in [1:5000] { bit b = measure q; n += b; }"
    module, ours, theirs = module_of(text), Shot(0), Shot(0)
    assert kinds(module).count("Measure") == 1
    assert follow(module, ours) == {"n": sum(theirs.measure(0) for _ in range(5000))}


@pytest.mark.parametrize("opening", ["while (!c) {", "for int i in [0:1] { if (c) break;"])
def test_deeply_nested_run_time_loops_are_read_in_few_steps(opening):
    text = "qubit q; bit c; int n;" + opening * 30 + "n += 1; c = measure q;" + "}" * 30
    if opening.startswith("for"):
        text = text.replace("n += 1;", "")
    assert kinds(module_of(text, limits={"steps": 50_000})).count("Measure") == 1


def test_an_angle_of_many_measured_bits_costs_a_rotation_a_bit():
    text = """qubit[20] q; bit[20] c = measure q; gate g(t) a { rz(t / 2) a; }
        g(angle[20](c)) q[0]; ctrl @ p(pi * uint[20](c) / 2 ** 20) q[0], q[1];"""
    angles = [each.parameters[0] for each in walk(module_of(text).body) if type(each) is ins.Apply]
    assert angles == pytest.approx([math.pi * 2.0 ** (i - 20) for i in range(20)] * 2)


def test_an_extern_is_tabulated():
    text = """extern vote(bit[3]) -> bit; qubit[3] q; x q[0]; ry(pi / 3) q[1:2];
        bit[3] c = measure q; bit r = vote(c);"""
    found = outcomes(text, "r", externs={"vote": lambda bits: bits.bit_count() > 1})
    assert found == pytest.approx({(0,): 9 / 16, (1,): 7 / 16})


def test_an_index_that_may_be_out_of_range_warns():
    with pytest.warns(qbridge.QBridgeWarning, match="may pass the 3 elements"):
        module_of("qubit[3] q; bit[2] c = measure q[0:1]; x q[int(c)];")


def test_a_subroutine_that_may_not_return_warns():
    with pytest.warns(qbridge.QBridgeWarning, match="may end without returning"):
        module_of("def f(qubit a) -> int { bit b = measure a; if (b) return 1; } qubit q; f(q);")


def test_outputs_are_the_only_results():
    text = """qubit q; bit c; output int[4] n; output float[32] f; output array[bool, 2] a;
        x q; c = measure q; n = -2 * c; a[1] = c; if (c) f = 1.5;"""
    assert qbridge.loads(HEADER + text).bit_registers == {"n": 4, "f": 32, "a": 2}
    assert outcomes(text, "n", "f", "a") == pytest.approx({(14, 0x3FC00000, 2): 1})


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("while (true) { x q; }", "steps"),
        ("for int i in [0:10 ** 15] rx(i % 2) q;", "steps"),
        ("int n; for int i in [0:10 ** 9] n += 1;", "steps"),
        ("int n; while (true) { n += 1; if (n > 5) continue; }", "steps"),
        ("def f(qubit a) { bit b = measure a; if (b) f(a); } f(q);", "nesting"),
        ("int[4096] n = 3; rx(n ** 5000) q;", "integer_bits"),
    ],
)
def test_endless_work_meets_a_limit(text, limit):
    with pytest.raises(qbridge.LimitError, match=limit) as caught:
        module_of(f"qubit q;\n{text}")
    assert caught.value.line == 4


@pytest.mark.parametrize(
    "text",
    [
        "int n; while (true) { n += 1; x q; if (n == 3) break; }",
        "def f(int n) { if (n == 3) end; } int n; while (true) { n += 1; x q; f(n); }",
        "def f(qubit a) { int n; while (true) { n += 1; x a; if (n == 3) return; } } f(q);",
        "for int n in [1:10 ** 9] { x q; if (n == 3) break; }",
    ],
)
def test_a_loop_with_a_way_out_is_not_taken_for_endless(text):
    assert len(module_of(f"qubit q; {text}").body) == 3


def test_only_work_that_could_be_endless_counts_several_times():
    limits = {"steps": 1_000}
    counted = module_of("qubit[4] q; for int i in [0:199] x q[i % 4];", limits=limits)
    assert len(counted.body) == 200
    with pytest.raises(qbridge.LimitError, match="steps"):
        module_of("qubit[4] q; int i; while (i < 200) { x q[i % 4]; i += 1; }", limits=limits)


def _majority(bits):
    return bits.bit_count() > 1


SPECIFICATION_RESULTS = {
    "adder": (["ans"], {(16,): 1}),
    "inverseqft1": (["c"], {(0,): 1}),
    "inverseqft2": (["c0", "c1", "c2", "c3"], {(0, 0, 0, 0): 1}),
    "rb": (["c"], {(0,): 1}),
    "qec": (["syn", "c"], {(1, 0): 1}),
    "qft": (["c"], {(value,): 1 / 16 for value in range(16)}),
    "qpt": (["c"], {(0,): 0.5, (1,): 0.5}),
    "rus": (["flags"], {(0,): 1}),
    "teleport": (["c2"], {(1,): math.sin(0.15) ** 2, (0,): math.cos(0.15) ** 2}),
}
SPECIFICATION_FAULTS = {
    "arrays": [51, 76],
    "cphase": [9],
    "dd": [25],
    "msd": [48, 80, 81],
    "scqec": [86],
    "t1": [45],
    "vqe": [25, 75],
}


@pytest.mark.parametrize("path", corpus_files("openqasm3/examples/*.qasm"))
def test_the_examples_of_the_specification(path):
    if path.stem in SPECIFICATION_FAULTS:
        with pytest.raises(qbridge.QBridgeError) as caught:
            qbridge.from_qasm3(path)
        assert [error.line for error in caught.value.errors] == SPECIFICATION_FAULTS[path.stem]
        return
    circuit = qbridge.from_qasm3(path, externs={"vote": _majority})
    assert circuit.num_qubits or path.stem == "defcal"
    if path.stem in SPECIFICATION_RESULTS:
        names, expected = SPECIFICATION_RESULTS[path.stem]
        assert_distribution(on_aer(circuit, names, 400), expected, 400)


@pytest.mark.parametrize(
    ("name", "register", "expected"),
    [
        ("bit_flip_code", "data", {(7,): 1}),
        ("counter", "heads", {(0,): 1 / 8, (1,): 3 / 8, (2,): 3 / 8, (3,): 1 / 8}),
        ("until_success", "tries", {(1,): 0.5, (2,): 0.25, (3,): 0.125, (4,): 0.125}),
    ],
)
def test_our_examples(name, register, expected):
    module = qbridge.load(EXAMPLES / f"{name}.qasm")._module
    assert outcomes_of(module, [register]) == pytest.approx(expected)


@pytest.mark.filterwarnings("error::qbridge.QBridgeWarning")
def test_a_loop_that_returns_is_called_from_a_loop():
    text = """include "stdgates.inc";
    def attempt(qubit q) -> uint[2] {
        while (true) {
            reset q; ry(1.0) q; bit first = measure q;
            if (first) return 1;
            ry(2.0) q; bit second = measure q;
            if (second) return 2;
        }
    }
    qubit q; bit more = 1; output uint[2] status;
    while (more) { status = attempt(q); reset q; ry(0.8) q; more = measure q; }"""
    first, second = math.sin(0.5) ** 2, math.cos(0.5) ** 2 * math.sin(1.0) ** 2
    counts = qbridge.run(text, shots=4000, seed=1, limits={"steps": 5000}).counts
    assert counts.keys() == {"01", "10"}
    assert counts["01"] / 4000 == pytest.approx(first / (first + second), abs=0.03)


def test_code_after_an_endless_loop_runs_only_if_it_has_a_break():
    text = """include "stdgates.inc"; qubit q; output bit after;
    while (true) { reset q; ry(1.0) q; bit b = measure q; if (b) end; %s }
    after = 1;"""
    assert qbridge.run(text % "", shots=50, seed=1).counts == {"0": 50}
    counts = qbridge.run(text % "break;", shots=4000, seed=1).counts
    assert counts["0"] / 4000 == pytest.approx(math.sin(0.5) ** 2, abs=0.03)


@pytest.mark.parametrize("loop", ["while (true)", "for int i in [0:2]"])
@pytest.mark.parametrize("value", ["true", "c", "measure q"])
def test_a_bit_is_returned_from_inside_a_loop(loop, value):
    text = f"""include "stdgates.inc";
    def f(qubit q) -> bit {{
        {loop} {{ x q; bit c = measure q; if (c) return {value}; }}
        return false;
    }}
    qubit q; bit o = f(q);"""
    assert qbridge.run(text, shots=5).counts == {"1": 5}


@pytest.mark.parametrize(
    "inner",
    [
        "for int i in [0:1] { if (m) end; }",
        "for int j in [0:1] { for int i in [0:2] { m = measure q[j]; if (m) end; } }",
        "while (true) { h q[0]; m = measure q[0]; if (m) end; }",
    ],
)
def test_end_leaves_every_loop(inner):
    text = f"""include "stdgates.inc"; qubit[2] q; qubit r; bit m; output bit after;
    x q; m = measure q[0];
    reset r; after = measure r;
    while (!after) {{ {inner} x r; after = measure r; }}"""
    assert qbridge.run(text, shots=20, seed=1).counts == {"0": 20}
