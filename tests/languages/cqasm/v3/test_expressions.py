import warnings

import cqasm.v3x
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import qbridge

OPERATORS = "** * / % + - << >> < <= > >= == != & ^ | && ^^ ||"
FUNCTIONS = "sqrt exp log abs sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"


def program(expression):
    return f"version 3\nqubit q\nRx({expression}) q"


def angle(expression):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qbridge.QBridgeWarning)
        return qbridge.from_cqasm(program(expression)).data[0].params[0]


def by_libqasm(expression):
    result = cqasm.v3x.Analyzer().analyze_string(program(expression))
    return None if isinstance(result, list) else result.block.statements[0].gate.parameters[0].value


@st.composite
def expressions(draw, depth=2):
    form = draw(st.integers(0, 5)) if depth else 0
    if form == 0:
        return draw(leaves)
    first, second, third = (draw(expressions(depth - 1)) for _ in range(3))
    if form == 1:
        return draw(st.sampled_from("+-~!")) + first
    if form == 2:
        return f"{draw(st.sampled_from(['', *FUNCTIONS.split()]))}({first})"
    if form == 3:
        return f"{first} ? {second} : {third}"
    return f"{first} {draw(st.sampled_from(OPERATORS.split()))} {second}"


leaves = st.sampled_from(["1", "2", "3", "7", "010", "0.5", "2.", ".25", "pi", "true", "false"])


@settings(max_examples=400)
@given(expressions())
def test_values_and_types_are_libqasms(expression):
    try:
        ours = angle(expression)
    except qbridge.SourceError as error:
        # libqasm gives inf, NaN or a wrapped value for these, or dies.
        assume("has no" not in error.message and "division by zero" not in error.message)
        assume("/" not in expression and "%" not in expression)
        assert by_libqasm(expression) is None, error
    else:
        assert ours == pytest.approx(by_libqasm(expression), rel=1e-12)


@pytest.mark.parametrize("first", OPERATORS.split())
def test_precedence_of_each_pair_of_operators_is_libqasms(first):
    for second in OPERATORS.split():
        for a, b, c in (("7", "3", "2"), ("true", "true", "false"), ("false", "true", "true")):
            expression = f"{a} {first} {b} {second} {c}"
            try:
                ours = angle(expression)
            except qbridge.SourceError:
                continue
            assert ours == by_libqasm(expression), expression


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("-7/2", -3),
        ("-7%3", -1),
        ("-2**2", 4),
        ("2**3**2", 512),
        ("1e-05", 0.00001),
        ("1.e3", 1000),
        ("1/2*pi", 0),
        ("false ? 1 : false ? 2 : 3", 3),
        ("true ? 1 : 1./0", 1),
        ("2 > 3 ? sqrt(-pi) : 4", 4),
        ("9223372036854775807", 2.0**63),
        ("+".join(["1"] * 10_000), 10_000),
    ],
    ids=lambda value: str(value)[:20],
)
def test_known_values(expression, value):
    assert angle(expression) == value


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("1/0", "division by zero"),
        ("1%0", "division by zero"),
        ("1./0", "division by zero"),
        ("log(0)", "no finite real value"),
        ("sqrt(-1)", "no finite real value"),
        ("9**9**9**9", "no finite real value"),
        ("1.e308*10", "no finite real value"),
        ("1.e400", "too large"),
        ("9223372036854775807+1", "no value in 64 bits"),
        ("9223372036854775808", "does not fit in 64 bits"),
        ("1<<999999999999", "no value in 64 bits"),
        ("1.5%2", "takes an integer, not a float"),
        ("true ? sqrt(-pi) : 3", "no finite real value"),
        ("π/2", "write pi for π"),
        ("2pi", "of a product"),
        ("2 pi", "of a product"),
        ("1 ? 2 : 3", "must be a bool"),
        ("sqr(2)", "did you mean 'sqrt'"),
    ],
)
def test_refusals(expression, message):
    with pytest.raises(qbridge.SourceError, match=message) as caught:
        angle(expression)
    assert caught.value.line == 3


def test_a_dropped_remainder_warns_at_each_line():
    text = "version 3\nqubit q\nRx(4/2) q\nRx(1/2) q\nRx(6/3) q\nRx(5/3) q"
    with pytest.warns(qbridge.QBridgeWarning) as caught:
        qbridge.loads(text)
    assert [str(each.message)[:20] for each in caught] == [
        "<text>:4:5: 1/2 is 0",
        "<text>:6:5: 5/3 is 1",
    ]
    assert caught[0].filename == __file__
