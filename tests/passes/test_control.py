"""Each level of control: the same distribution as before, in the form that the level promises."""

from dataclasses import replace
from functools import partial, reduce
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qbridge.errors import LimitError, UnsupportedError
from qbridge.frameworks.qiskit.synthesis import synthesise
from qbridge.ir import classical as c
from qbridge.ir.angles import Symbol
from qbridge.ir.classical import Bits, Const, Op, bit
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Barrier,
    Box,
    Break,
    Channel,
    Continue,
    For,
    If,
    Measure,
    Noise,
    Print,
    Reset,
    Verbatim,
    While,
)
from qbridge.ir.operations import standard
from qbridge.ir.walk import walk
from qbridge.passes.losses.declarations import EVERYTHING
from qbridge.passes.pipeline import lower
from qbridge.passes.target import Control, Target
from tests.support.branches import assert_same_distribution, distribution
from tests.support.distributions import assert_distribution, on_aer
from tests.support.random_modules import module_of, random_dynamic_module


def target(control, **options):
    return Target(
        name="the target", keeps=EVERYTHING, native=lambda gate: True, control=control, **options
    )


LOOPS = {"counted_loops": True, "unbounded_loops": True}
TARGETS = {
    "unrolled": target(Control.FULL, unbounded_loops=True),
    "bit logic": target(Control.BIT_LOGIC, loop_variables=True, **LOOPS),
    "bit logic, no loops": target(Control.BIT_LOGIC),
    "guards": target(Control.GUARDS),
    "guards and loops": target(Control.GUARDS, boxes=True, **LOOPS),
    "device": target(Control.GUARDS, reset_in_branch=False, final_assignments=True),
    "equalities": target(Control.EQUALITY_GUARDS),
    "none": target(Control.NONE),
}
FLAT = [name for name, to in TARGETS.items() if to.control.is_flat]


def turn(qubit, angle):
    return standard("ry", qubit, parameters=[angle])


def flip(qubit):
    return standard("x", qubit)


def assert_bit_logic(word, registers, *, constants):
    if isinstance(word, Op) and word.operator == "eq":
        assert word.operands[0].indices in registers
        assert word.operands[0].width <= 32
        assert isinstance(word.operands[1], Const)
    elif isinstance(word, Op):
        assert word.operator in ("not", "and", "or", "xor")
        for operand in word.operands:
            assert_bit_logic(operand, registers, constants=constants)
    else:
        assert word.width == 1
        assert isinstance(word, Bits) or (constants and isinstance(word, Const))


def assert_flat(block, module, to, measured, in_loop=False):
    registers = {tuple(each.indices) for each in module.bit_registers}
    hidden = {i for each in module.bit_registers if each.hidden for i in each.indices}
    for each in block:
        assert not isinstance(each, Assign | Break | Continue)
        if isinstance(each, Measure):
            assert each.bit in hidden or not in_loop
            measured.add(each.bit)
        elif isinstance(each, For | Box):
            assert all(isinstance(i, Apply | Barrier | Reset | For | Box) for i in walk(each.body))
        elif isinstance(each, While):
            (again,) = each.condition.indices
            assert again in measured
            assert any(isinstance(i, Measure) and i.bit == again for i in each.body)
            assert_flat(each.body, module, to, set(measured), in_loop=True)
        elif isinstance(each, If):
            assert to.control is not Control.NONE
            assert not each.otherwise
            assert all(
                isinstance(i, Apply | Barrier) or (isinstance(i, Reset) and to.reset_in_branch)
                for i in each.then
            )
            if to.control is Control.GUARDS:
                assert c.bits_in(each.condition) <= measured
                assert_bit_logic(each.condition, registers, constants=False)
            else:
                tested = each.condition
                if isinstance(tested, Op):
                    assert tested.operator in ("eq", "not")
                    assert all(isinstance(other, Const) for other in tested.operands[1:])
                    tested = tested.operands[0]
                assert tested.indices in registers


def assert_form(module, to):
    kinds = set(map(type, walk(module.body)))
    assert For not in kinds or to.counted_loops
    assert While not in kinds or to.unbounded_loops
    assert Box not in kinds or to.boxes
    assert Reset not in kinds or to.resets
    if to.control is Control.BIT_LOGIC:
        registers = {tuple(each.indices) for each in module.bit_registers}
        for each in walk(module.body):
            if isinstance(each, Assign | If | While):
                word = each.value if isinstance(each, Assign) else each.condition
                assert_bit_logic(word, registers, constants=True)
    elif to.control.is_flat:
        body = list(module.body)
        while to.final_assignments and body and isinstance(body[-1], Assign):
            body.pop()
        assert_flat(body, module, to, set())


def checked(module, to, bits=None):
    lowered = lower(module, to, synthesise)
    assert_form(lowered, to)
    bits = range(module.num_bits) if bits is None else bits
    expected = distribution(module, bits)
    assert_same_distribution(distribution(lowered, bits), expected)
    if to.control is Control.GUARDS and to.unbounded_loops:
        assert_same_distribution(distribution(lowered, bits, do_while=True), expected)
    return lowered


def is_small(module, to):
    """Whether following every branch of the lowered module is quick."""
    lowered = lower(module, to, synthesise)
    measurements = sum(isinstance(each, Measure) for each in walk(lowered.body))
    return lowered.num_qubits <= 6 and measurements <= (60 if to.unbounded_loops else 22)


@pytest.mark.parametrize("name", TARGETS)
@settings(max_examples=60)
@given(st.integers(0, 2**32))
def test_random_dynamic_programs(name, seed):
    random = Random(seed)
    module = random_dynamic_module(random, unbounded=True, size=3)
    while not is_small(module, TARGETS[name]):
        module = random_dynamic_module(random, unbounded=True, size=2)
    checked(module, TARGETS[name], range(3))


@pytest.mark.parametrize("name", ["bit logic", "guards", "equalities", "none"])
@pytest.mark.parametrize("seed", range(3))
def test_aer_agrees(name, seed):
    from qbridge.frameworks.qiskit.exporting.circuit import build_circuit

    module = random_dynamic_module(Random(seed), unbounded=True)
    native = lambda gate: getattr(gate, "name", "") in ("gphase", "h", "rz", "cx", "u", "x")  # noqa: E731
    lowered = lower(module, replace(TARGETS[name], native=native), synthesise)
    exact = distribution(module, range(3))
    expected = {(a0 + 2 * a1, b): chance for (a0, a1, b), chance in exact.items()}
    assert_distribution(on_aer(build_circuit(lowered), ["a", "b"], 400), expected, 400)


TELEPORTATION = module_of(
    [
        turn(0, 1.1),
        standard("h", 1),
        standard("cx", 1, 2),
        standard("cx", 0, 1),
        standard("h", 0),
        Measure(0, 0),
        Measure(1, 1),
        If(bit(1), (flip(2),)),
        If(bit(0), (standard("z", 2),)),
        Measure(2, 2),
    ],
    3,
    c=3,
)


@pytest.mark.parametrize("name", TARGETS)
def test_teleportation_needs_no_helper_and_no_scratch(name):
    lowered = checked(TELEPORTATION, TARGETS[name])
    assert (lowered.num_qubits, lowered.num_bits) == (3, 3)
    assert (lowered is TELEPORTATION) == (name not in ("equalities", "none"))


@pytest.mark.parametrize("name", FLAT)
def test_unwritten_bits_read_zero(name):
    body = [flip(0), If(c.equals(Bits((0, 1)), 1), (flip(1),)), Measure(0, 0), Measure(1, 1)]
    assert distribution(checked(module_of(body, 2, c=2), TARGETS[name]), [0, 1]) == {(1, 0): 1}


@pytest.mark.parametrize("name", FLAT)
def test_a_condition_is_tested_once(name):
    body = [flip(0), Measure(0, 0), If(bit(0), (Reset(0), Measure(0, 0), flip(1))), Measure(1, 1)]
    assert distribution(checked(module_of(body, 2, c=2), TARGETS[name]), [0, 1]) == {(0, 1): 1}


def test_else_nesting_and_variables_need_no_helper():
    inner = If(bit(3), (turn(2, 0.4),), (turn(2, 2.0),))
    body = [
        *(turn(0, 1.0), turn(1, 2.0), Measure(0, 0), Measure(1, 1)),
        Assign((3,), c.binary("xor", bit(0), bit(1))),
        If(bit(0), (inner,), (flip(2),)),
        Measure(2, 2),
    ]
    module = module_of(body, 3, hidden=("v",), c=3, v=1)
    assert checked(module, TARGETS["guards"], range(3)).num_qubits == 3


def test_a_register_test_survives_flattening():
    test = c.equals(Bits((0, 1)), 2)
    body = [turn(1, 1.0), Measure(0, 0), Measure(1, 1), If(test, (flip(0),), (flip(1),))]
    lowered = checked(module_of(body, 2, c=2), TARGETS["guards"])
    assert [each.condition for each in lowered.body[3:]] == [test, c.invert(test)]


@pytest.mark.parametrize("name", ["bit logic", "guards", "equalities"])
def test_a_wide_register_is_compared_bit_by_bit(name):
    body = [turn(0, 1.0), *[Measure(i == 7, i) for i in range(40)]]
    body += [If(c.equals(Bits(tuple(range(40))), 2**40 - 129), (flip(1),)), Measure(1, 40)]
    module = module_of(body, 2, wide=40, out=1)
    assert (checked(module, TARGETS[name]) is module) == (name == "equalities")


def test_final_values_are_left_to_the_runner():
    count = Bits((2, 3))
    body = [turn(0, 1.0), turn(1, 2.0), Measure(0, 0), Measure(1, 1)]
    body += [Assign(count.indices, c.binary("add", count, bit(i))) for i in (0, 1)]
    lowered = checked(module_of(body, 2, c=2, count=2), TARGETS["device"])
    assert lowered.num_qubits == 2
    assert [type(each) for each in lowered.body[4:]] == [Assign, Assign]


def test_the_bits_of_an_outcome_keep_their_values_though_hidden():
    body = [turn(0, 1.0), Measure(0, 0), Assign((1,), c.invert(bit(0)))]
    module = replace(module_of(body, 1, hidden=("v",), v=2), outcome=("x", (1,)))
    checked(module, TARGETS["guards"], [1])


def test_continue_recomputes_the_condition():
    count = Bits((0, 1, 2))
    step = Assign(count.indices, c.binary("add", count, c.const(1, 3)))
    square = c.binary("mul", c.resize(count, 6), count)
    loop = While(c.binary("lt", square, c.const(20, 6)), (step, If(c.TRUE, (Continue(),)), flip(0)))
    lowered = checked(module_of([loop], 1, n=3), TARGETS["bit logic"])
    assert distribution(lowered, range(3)) == {(1, 0, 1): 1}


def until_zero(qubit, index, *more):
    return While(bit(index), (turn(qubit, 2.6), Measure(qubit, index), *more), 11)


def test_nested_loops_until_success_in_a_branch():
    inner = (Assign((1,), c.TRUE), Reset(1), flip(1), until_zero(1, 1, Reset(1), flip(1)))
    tally = Assign((2,), c.invert(bit(2)))
    body = [turn(0, 2.0), Measure(0, 0), If(bit(0), (until_zero(0, 0, *inner, tally),))]
    checked(module_of(body, 2, c=3), TARGETS["guards and loops"])


@pytest.mark.parametrize("name", ["guards", "device", "equalities", "none", "bit logic, no loops"])
def test_a_loop_until_success_is_refused_at_its_line(name):
    module = module_of([flip(0), Measure(0, 0), until_zero(0, 0)], 1, c=1)
    with pytest.raises(UnsupportedError, match="no bound") as caught:
        lower(module, TARGETS[name], synthesise)
    assert caught.value._at == 11


@pytest.mark.parametrize("control", [Control.GUARDS, Control.NONE])
def test_without_resets_each_takes_a_new_helper(control):
    body = [Reset(0), turn(0, 1.0), standard("cx", 0, 1), Reset(0), turn(0, 2.0), Measure(0, 0)]
    body += [If(bit(0), (Reset(1), turn(0, 0.7), Measure(0, 1))), Measure(1, 2)]
    checked(module_of(body, 2, c=3), target(control, resets=False))


def test_deferral_reuses_its_helper():
    once = [turn(0, 1.0), Measure(0, 0), Reset(0), If(bit(0), (turn(1, 0.8),))]
    assert checked(module_of([*once * 4, Measure(1, 1)], 2, c=2), TARGETS["none"]).num_qubits == 3


@pytest.mark.parametrize("name", ["equalities", "none"])
def test_a_parity_costs_one_gate_a_term(name):
    parity = c.invert(reduce(partial(c.binary, "xor"), map(bit, range(6))))
    body = [each for i in range(6) for each in (turn(i, 0.4 + i / 3), Measure(i, i))]
    module = module_of([*body, If(parity, (flip(0),)), Measure(0, 6)], 6, c=7)
    lowered = checked(module, TARGETS[name])
    gates = [each for each in walk(lowered.body) if isinstance(each, Apply)]
    # Deferral first copies the record off qubit 0, which the branch flips.
    assert (lowered.num_qubits, len(gates)) == (7, 6 + 6 + 1 + (name == "none"))
    assert all(len(each.qubits) <= 2 for each in gates)


def test_a_measurement_may_stay_in_a_branch_if_the_test_can_be_repeated():
    to = target(Control.EQUALITY_GUARDS, measure_in_branch=True)
    safe = module_of([If(c.invert(bit(0)), (flip(0), Measure(0, 0)))], 1, c=1)
    assert lower(safe, to, synthesise) is safe
    checked(module_of([If(c.invert(bit(0)), (flip(0), Measure(0, 0), flip(0)))], 1, c=1), to)


@pytest.mark.parametrize("name", ["bit logic", *FLAT])
def test_long_arithmetic_grows_linearly(name):
    def size(rounds):
        total = Bits(tuple(range(1, 9)))
        step = Assign(total.indices, c.binary("add", c.binary("mul", total, total), bit(0)))
        body = [Measure(0, 0), step] * rounds + [
            If(c.binary("lt", total, c.const(9, 8)), (flip(0),))
        ]
        lowered = lower(module_of(body, 1, hidden=("v",), c=1, v=8), TARGETS[name], synthesise)
        assert_form(lowered, TARGETS[name])
        words = [
            getattr(each, "condition", getattr(each, "value", c.TRUE))
            for each in walk(lowered.body)
        ]
        return sum(map(c.size, words))

    assert size(24) < 3 * size(12)


def test_scratch_bits_are_reused():
    total = Bits(tuple(range(16)))
    steps = [Assign(total.indices, c.binary("mul", total, total), at) for at in range(5)]
    sizes = [
        lower(module_of(steps[:n], 1, v=16), TARGETS["bit logic"], synthesise).num_bits
        for n in (1, 5)
    ]
    assert sizes[0] == sizes[1] > 16


def test_prints_read_the_value_of_their_moment():
    body = [Measure(0, 0), Assign((1,), c.invert(bit(0))), Print("v", bit(1)), Measure(0, 0)]
    module = module_of(body, 1, hidden=("v",), c=1, v=1)
    assert Print not in map(type, lower(module, TARGETS["guards"], synthesise).body)
    kept = lower(module, target(Control.GUARDS, prints=True), synthesise)
    assert kept.body[1] == Print("v", c.invert(bit(0)))


WIDE = Bits(tuple(range(4096)))


@pytest.mark.parametrize(
    ("instruction", "name", "error", "message"),
    [
        (
            For(range(10**6), (For(range(10**6), (flip(0),)),), None, 5),
            "guards",
            LimitError,
            "instr",
        ),
        (For(range(10**30), (If(bit(0), (Break(),)),), None, 5), "none", LimitError, "instr"),
        (Assign(WIDE.indices, c.binary("mul", WIDE, WIDE), 5), "bit logic", LimitError, "steps"),
        (Noise(Channel(()), (0,), 5), "guards", UnsupportedError, "noise channel"),
        (turn(0, Symbol("t"))._replace(at=5), "guards", UnsupportedError, "parameter 't'"),
        (If(bit(0), (Verbatim("asm", "a", "", 5),)), "none", UnsupportedError, "back end"),
    ],
)
def test_refusals_name_their_line(instruction, name, error, message):
    module = module_of([Measure(0, 0), instruction], 1, parameters=["t"], c=4096)
    with pytest.raises(error, match=message) as caught:
        lower(module, TARGETS[name], synthesise)
    assert caught.value._at == 5


def test_an_empty_loop_of_any_length_vanishes():
    module = module_of([For(range(10**30), (For(range(10**30), (), "j"),), "i")], 1)
    assert lower(module, TARGETS["guards"], synthesise).body == ()
