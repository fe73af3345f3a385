from math import sin

import pytest

from qbridge.errors import SourceError
from qbridge.ir import classical as c
from qbridge.ir.classical import Bits, bit
from qbridge.ir.instructions import Assign, Break, Continue, For, If, Measure, Reset, While
from qbridge.ir.operations import standard
from qbridge.passes.control.loop_bounds import bound_loops
from qbridge.passes.losses.declarations import EVERYTHING
from qbridge.passes.pipeline import lower
from qbridge.passes.target import Control, Target
from tests.support.branches import assert_same_distribution, distribution
from tests.support.random_modules import module_of

DEVICE = Target(
    name="the device",
    keeps=EVERYTHING,
    native=lambda gate: True,
    control=Control.GUARDS,
    reset_in_branch=False,
    final_assignments=True,
)
ATTEMPT = (Reset(0), standard("ry", 0, parameters=[2.0]), Measure(0, 0))
FAILS = sin(1.0) ** 2
COUNT = Bits(tuple(range(1, 33)))
STEP = Assign(COUNT.indices, c.binary("add", COUNT, c.const(1, 32)))


@pytest.mark.parametrize(
    "body",
    [
        [Assign((0,), c.TRUE), While(bit(0), (*ATTEMPT, STEP))],
        [While(c.TRUE, (*ATTEMPT, STEP, If(bit(0), (Continue(),)), Break()))],
    ],
)
def test_shots_that_hit_the_bound_are_marked(body):
    bounded, stopped = bound_loops(module_of(body, 1, c=1, tries=32), 3)
    expected = {
        (0, 1, 0, 0): 1 - FAILS,
        (0, 0, 1, 0): FAILS * (1 - FAILS),
        (0, 1, 1, 0): FAILS**2 * (1 - FAILS),
        (1, 1, 1, 1): FAILS**3,
    }
    for module in (bounded, lower(bounded, DEVICE, None)):
        assert_same_distribution(distribution(module, [0, 1, 2, stopped]), expected)


@pytest.mark.parametrize(
    "loop",
    [
        While(c.binary("and", bit(0), c.binary("lt", COUNT, c.const(4, 32))), (*ATTEMPT, STEP)),
        While(bit(0), (*ATTEMPT, STEP, If(c.equals(COUNT, 4), (Break(),)))),
    ],
)
def test_a_loop_with_its_own_counter_keeps_its_own_bound(loop):
    module = module_of([Assign((0,), c.TRUE), loop], 1, c=1, tries=32)
    counted, stopped = bound_loops(module, 2)
    assert stopped is None
    assert [each.values for each in counted.body if isinstance(each, For)] == [range(4)]
    bits = range(5)
    assert_same_distribution(
        distribution(lower(module, DEVICE, None), bits), distribution(module, bits)
    )


@pytest.mark.parametrize("bound", [0, -1, 2.5, True])
def test_the_bound_is_a_positive_integer(bound):
    with pytest.raises(SourceError, match="positive integer"):
        bound_loops(module_of([], 1), bound)
