from random import Random

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector

import qbridge
from qbridge.ir.instructions import Assign, While
from qbridge.ir.walk import walk
from tests.support.branches import distribution
from tests.support.distributions import assert_distribution, on_aer, on_cirq
from tests.support.lambdaq_programs import RandomProgram, chances, main, module_of

# 1 with probability 1/4.
COIN = "coin :: Bit\ncoin = measure (gate RY 1.0471975511965976 (new 0))"
NOT = "not :: Bit -> Bit\nnot b = if b then 0 else 1"
BOTH = "both :: Qbit * Qbit -> Bit * Bit\nboth (a, b) = (measure a, measure b)"


def count(kind, text):
    return sum(isinstance(each, kind) for each in walk(module_of(text).body))


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("(coin, coin)", {(0, 0): 9, (0, 1): 3, (1, 0): 3, (1, 1): 1}),
        ("let b = coin in (b, b)", {(0, 0): 12, (1, 1): 4}),
        ("let b = coin in (not b, measure (new b))", {(1, 0): 12, (0, 1): 4}),
        ("(1, measure (reset (new 1)))", {(1, 0): 16}),
        ("if coin then (1, coin) else (0, 1)", {(0, 1): 12, (1, 0): 3, (1, 1): 1}),
        (
            "let (a, b) = (new 0, new 1) in both (if coin then (b, a) else (a, b))",
            {(0, 1): 12, (1, 0): 4},
        ),
        (
            "let a = new 1 in both (if coin then (new 0, a) else (a, new 1))",
            {(1, 1): 12, (0, 1): 4},
        ),
        (
            "let f = if coin then gate X else gate ID in both (f (new 0), f (new 1))",
            {(0, 1): 12, (1, 0): 4},
        ),
        (
            "let (a, b) = (new 0, new 1) in"
            " let (f, g) = if coin then (\\x -> a, \\x -> b) else (\\x -> b, \\x -> a) in"
            " both (f (), g ())",
            {(1, 0): 12, (0, 1): 4},
        ),
        (
            "case (coin, coin) of (0, 0) -> (1, 1) (1, b) -> (0, b) _ -> (1, 0)",
            {(1, 1): 9, (0, 0): 3, (0, 1): 1, (1, 0): 3},
        ),
    ],
)
def test_branches_on_each_simulator(body, expected):
    text = main("Bit * Bit", body, COIN, NOT, BOTH)
    assert chances(text) == pytest.approx({bits: n / 16 for bits, n in expected.items()})
    _assert_on_simulators(text, {(a + 2 * b,): n / 16 for (a, b), n in expected.items()}, 2)


def _assert_on_simulators(text, expected, width):
    assert_distribution(on_aer(qbridge.from_lambdaq(text), ["result"], 600), expected, 600)
    assert_distribution(on_cirq(qbridge.to_cirq(text), {"result": width}, 60), expected, 60)


def test_a_long_chain_of_measured_conditions():
    arms = " else ".join(f"if measure {q} then gate X q" for q in ["(new 0)"] * 2 + ["r"])
    bits = " else ".join(["if and b c then q"] * 9)
    conjunction = "and :: Bit -> Bit -> Bit\nand a b = if a then b else 0"
    body = f"let (b, c, q, r) = (coin, coin, new 0, new @+) in measure ({bits} else {arms} else q)"
    assert chances(main("Bit", body, COIN, conjunction))[1,] == pytest.approx(15 / 32)


LOOPS = {
    "no parameter": ("f :: Bit\nf = if coin then f else 1", "f", 1),
    "a qubit": (
        "f :: Qbit -> Qbit\nf q = if coin then f (gate X q) else q",
        "measure (f (new 0))",
        0.2,
    ),
    "a constant bit": ("f :: Bit -> Bit\nf b = if coin then f (not b) else b", "f 0", 0.2),
    "a measured bit": ("f :: Bit -> Bit\nf b = if coin then f (not b) else b", "f coin", 0.35),
    "a test on entry": (
        "f :: Bit -> Qbit -> Qbit\nf b q = if b then f coin (gate X q) else q",
        "measure (f coin (new 0))",
        0.2,
    ),
    "qubits that trade places": (
        "f :: Qbit * Qbit -> Bit\nf (a, b) = if coin then f (b, a) else measure a",
        "f (new 0, new 1)",
        0.2,
    ),
    "a fresh qubit carried": (
        "f :: Qbit -> Bit\nf q = if coin then f (new 1) else measure q",
        "f (new 0)",
        0.25,
    ),
    "mutual": (
        "f :: Bit\nf = if coin then g else 0\ng :: Bit\ng = if coin then f else 1",
        "f",
        0.2,
    ),
    "mutual, each with a loop of its own": (
        "f :: Bit\nf = if coin then g else 0\n"
        "g :: Bit\ng = if coin then g else if coin then f else 1",
        "f",
        0.2,
    ),
    "back to a caller that did not branch": (
        "f :: Bit\nf = g\ng :: Bit\ng = if coin then g else if coin then f else coin",
        "f",
        0.25,
    ),
    "through a helper": (
        "retry :: (Qbit -> Qbit) -> Qbit -> Qbit\nretry k q = if coin then k (gate X q) else q\n"
        "f :: Qbit -> Qbit\nf = \\q -> r <- retry f q; r",
        "measure (f (new 0))",
        0.2,
    ),
    "with a function as parameter": (
        "f :: !(Qbit -> Qbit) -> Qbit -> Qbit\nf g q = if coin then f g (g q) else q",
        "measure (f (gate X) (new 0))",
        0.2,
    ),
    "exits that leave the qubits in different places": (
        "f :: Qbit * Qbit -> Qbit * Qbit\n"
        "f (a, b) = if coin then (if coin then f (a, b) else if coin then (a, b) else (b, a))"
        " else (a, b)\n"
        "g :: Qbit * Qbit -> Qbit * Qbit\n"
        "g (a, b) = if coin then (if coin then (a, b) else if coin then g (a, b) else (b, a))"
        " else (a, b)",
        "let (a, b) = g (f (new 0, new 1)) in measure a",
        9 / 60 * 52 / 61 + 51 / 60 * 9 / 61,
    ),
    "nested": (
        "f :: Bit -> Bit\nf b = if coin then f (not b) else b\n"
        "g :: Qbit -> Qbit\ng q = if f 0 then g (gate X q) else q",
        "measure (g (new 0))",
        1 / 6,
    ),
}


@pytest.mark.parametrize("name", LOOPS)
def test_tail_recursion_on_a_measurement_is_a_loop(name):
    declarations, body, one = LOOPS[name]
    text = main("Bit", body, declarations, COIN, NOT)
    assert count(While, text)
    assert chances(text)[1,] == pytest.approx(one)
    _assert_on_simulators(text, {(1,): one, (0,): 1 - one}, 1)


@settings(max_examples=250)
@given(st.integers(), st.integers(0, 2))
def test_random_programs_mean_what_they_say(seed, loops):
    program = RandomProgram(Random(seed), loops)
    module = module_of(program.text)
    assume(module.num_qubits <= 7 and module.num_bits <= 12)
    found = distribution(module, module.bit_registers[0].indices)
    for bits in found.keys() | program.chances.keys():
        assert found.get(bits, 0) == pytest.approx(program.chances[bits], abs=2e-3), program.text


def test_recursion_that_ends_is_unrolled():
    tries = (
        "f :: Bit * Bit -> Bit\nf n = case n of (0, 0) -> 0 (a, b) -> if coin then 1 else f (b, 0)"
    )
    text = main("Bit", "f (1, 1)", tries, COIN)
    assert count(While, text) == 0
    assert chances(text)[1,] == pytest.approx(7 / 16)


def _counting(width, condition="coin"):
    """Counts the failures of `condition`, least significant bit first."""
    lines = ["up1 :: Bit -> Bit\nup1 = not"]
    for n in range(2, width + 1):
        lines.append(f"up{n} :: Bit ** {n} -> Bit ** {n}")
        lines.append(f"up{n} (b, rest) = if b then (0, up{n - 1} rest) else (1, rest)")
    lines.append(f"f :: Bit ** {width} -> Bit ** {width}")
    lines.append(f"f n = if {condition} then f (up{width} n) else n")
    return main(f"Bit ** {width}", "f " + "0 " * width, *lines, COIN, NOT)


@pytest.mark.parametrize("width", [3, 10])
def test_a_counter_is_a_variable_of_one_loop(width):
    text = _counting(width)
    assert (module_of(text).num_qubits, count(While, text)) == (1, 1)
    two = (0, 1) + (0,) * (width - 2)
    assert chances(text)[two] == pytest.approx(3 / 64, rel=1e-4)


def test_a_counter_stays_known_where_a_recursion_needs_it():
    parity = "odd :: Bit * Bit -> Bit\nodd (a, b) = if a then not (odd (0, b)) else g a b\n"
    parity += "g :: Bit -> Bit -> Bit\ng a b = if b then not (odd (0, 0)) else coin"
    text = _counting(2, "odd n") + "\n" + parity
    rounds = 1 - 1 / 4 * 3 / 4 * 3 / 4 * 1 / 4
    assert chances(text)[0, 0] == pytest.approx(3 / 4 / rounds)


def test_other_recursion_is_refused():
    text = main("Bit", "f", "f :: Bit\nf = if coin then not f else 0", COIN, NOT)
    with pytest.raises(qbridge.UnsupportedError, match="not a tail call") as raised:
        module_of(text)
    assert (raised.value.line, raised.value.column) == (2, 22)


def test_a_recursion_with_no_way_out_is_not_blamed_on_the_limit():
    with pytest.raises(qbridge.LimitError, match="never ends") as raised:
        module_of(main("Bit", "f", "f :: Bit\nf = if coin then f else f", COIN))
    assert "a branch that does not call again" in raised.value.hint


def test_bits_measured_in_either_arm_need_no_copy():
    text = main("Bit", "let q = new 0 in if coin then measure (gate X q) else measure q", COIN)
    assert count(Assign, text) == 0
    assert chances(text)[1,] == pytest.approx(0.25)


def test_output_i_is_on_wire_i():
    text = main("Qbit -> Qbit * Qbit -> Qbit ** 3", "\\a (b, c) -> (gate S c, gate H a, b)")
    expected = QuantumCircuit(3)
    expected.s(2)
    expected.h(0)
    expected.swap(0, 2)
    expected.swap(1, 2)
    assert Operator(qbridge.from_lambdaq(text)) == Operator(expected)


def test_qubits_are_numbered_from_left_to_right():
    text = main("Qbit * Qbit", "ctrl-gate Y (new 1) with [new @+ @1]")
    expected = QuantumCircuit(2)
    expected.x(0)
    expected.h(1)
    expected.cy(1, 0)
    expected.swap(0, 1)
    assert qbridge.from_lambdaq(text) == expected


def test_main_takes_only_qubits():
    with pytest.raises(qbridge.UnsupportedError, match="'main' takes Bit"):
        module_of(main("Bit -> Bit", "\\b -> b"))


def test_the_value_shows_although_nothing_is_measured():
    result = qbridge.run(main("Bit * Qbit * Bit", "(1, new @+, 0)"), shots=50, seed=1)
    assert set(result.outcomes) == {"(1, 0, 0)", "(1, 1, 0)"}
    assert set(result.counts) == {"0 01", "1 01"}


def test_outcomes_are_the_programs_own_values():
    text = main(
        "(Bit * Bit) * () * Qbit * Bit", "((1, measure (new 0)), (), new 1, measure (new 1))"
    )
    result = qbridge.run(text, shots=3)
    assert result.outcomes == {"((1, 0), (), 1, 1)": 3}
    assert result.bits["result"].tolist() == [[1, 0, 1]] * 3
    assert result.counts == {"101": 3}


@pytest.mark.parametrize("backend", ["aer", "fake_manila"])
@pytest.mark.parametrize(
    ("signature", "value", "outcome"),
    [
        ("Qbit * Qbit", "(a, b)", "(1, 0)"),
        ("Qbit * Qbit", "(b, a)", "(0, 1)"),
        ("Qbit", "b", "0"),
        ("Qbit", "if measure a then gate X b else b", "1"),
        ("Qbit * Bit", "(gate X b, measure (gate X a))", "(1, 0)"),
    ],
)
def test_outcomes_show_the_qubits_that_main_gives(signature, value, outcome, backend):
    text = main(signature, f"let (a, b) = (new 1, new 0) in {value}")
    outcomes = qbridge.run(text, shots=40, seed=1, backend=backend).outcomes
    assert max(outcomes, key=outcomes.get) == outcome


def test_the_qubits_that_main_gives_end_on_the_first_wires():
    text = main("Qbit * Qbit", "let (a, b, c) = (new 0, new 1, new @-) in (c, b)")
    assert Statevector(qbridge.from_lambdaq(text)) == Statevector.from_label("01-")
