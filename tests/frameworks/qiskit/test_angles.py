import pytest
from hypothesis import example, given
from qiskit.circuit import Parameter, ParameterVector

from qbridge import UnsupportedError
from qbridge.frameworks.qiskit.importing import angles
from qbridge.ir.angles import substitute
from tests.support.qiskit_circuits import formulas

T, U = Parameter("t"), Parameter("u")
VALUES = {"t": 0.37, "u": 0.81}


def gone(expression):
    raise AttributeError("_qpy_replay")


@given(formulas([T, U]))
@example(T - T - 1)
@example(2 / (T + 1) - (T + 1) ** (U * 2) + 3 ** (T - U))
@example(T / (U + 2) - U ** (T + 1) + (1 - U.sin()))
@example(T.arcsin() - U.arccos() / T.arctan() + (T * U).tan().exp() * U.log())
@example(abs(T - U) * (T - U).sign() + T.conjugate().cos())
def test_the_private_and_the_public_route_give_qiskits_value(formula):
    expected = pytest.approx(formula.bind_all({T: VALUES["t"], U: VALUES["u"]}), abs=1e-12)
    assert substitute(angles.import_angle(formula), VALUES) == expected
    if not formula.is_symbol() and formula._qpy_replay:
        assert substitute(angles._replayed(formula), VALUES) == expected
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(angles, "_replayed", gone)
        assert substitute(angles.import_angle(formula), VALUES) == expected


def test_a_formula_that_no_route_reveals_is_refused(monkeypatch):
    monkeypatch.setattr(angles, "_replayed", gone)
    formula = Parameter("not a name") / (U + 2)
    monkeypatch.setattr(angles, "from_sympy", lambda _: 0.5)
    with pytest.raises(UnsupportedError, match="does not reveal the formula"):
        angles.import_angle(formula)


V = ParameterVector("v", 120)
LONG = sum((-1) ** i * (i + 0.1) * each for i, each in enumerate(V))


@pytest.mark.parametrize(
    "formula", [LONG, (T - LONG).sin() / (U + 2) ** -T - (U - T * T), 2 ** (-abs(LONG) / 1e3)]
)
def test_a_long_sum_is_read_without_replaying_it(formula, monkeypatch):
    monkeypatch.setattr(angles, "_replayed", None)
    assert_same_value(formula)


@pytest.mark.parametrize("name", ["a - b", "2", "sin(t)", "sin", "lambda", "t'"])
def test_no_name_in_a_long_sum_is_taken_for_a_formula(name):
    assert_same_value(LONG + T * Parameter(name))


def assert_same_value(formula):
    values = {each: 1 / (i + 2) for i, each in enumerate(formula.parameters)}
    named = {each.name: value for each, value in values.items()}
    expected = pytest.approx(formula.bind_all(values), abs=1e-11)
    assert substitute(angles.import_angle(formula), named) == expected
