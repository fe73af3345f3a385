"""Free parameters are tried at the scales of their formulas, or the answer is a LimitError."""

import pytest

import qbridge
from qbridge import equivalent


def program(statements):
    declarations = "input float f; input float w; qubit q;"
    return f'OPENQASM 3; include "stdgates.inc"; {declarations} {statements}'


def turn(angle):
    return program(f"rz({angle}) q;")


@pytest.mark.parametrize(
    ("first", "same", "other"),
    [
        ("2*pi*f*1.0e-9", "f*pi*2.0e-9", "2*pi*f*1.1e-9"),
        ("1e-30*f", "f/1e30", "1.000001e-30*f"),
        ("1e15*w", "w/1e-15", "1e15*w + 1e-6"),
        ("1e-20*f*w", "(1e-10*f)*(1e-10*w)", "1.1e-20*f*w"),
        ("w + 1e-12*f", "f*1e-12 + w", "w"),
        ("1e-24*f**2", "(1e-12*f)**2", "2e-24*f**2"),
        ("1e-12/w", "1/(1e12*w)", "2e-12/w"),
        ("1e-15*f/w", "1e-15/w*f", "2e-15*f/w"),
        ("2*pi*(f - 5e9)*1e-9", "2*pi*(1e-9*f - 5)", "2*pi*(1.01e-9*f - 5)"),
        ("sin(1e-12*f)", "-sin(-1e-12*f)", "1e-12*f"),
        ("exp(-1e12*w*w)", "1/exp(1e12*w*w)", "exp(-2e12*w*w)"),
        ("exp(-(w - 1000)**2)", "exp(-(1000 - w)**2)", "0*w"),
        ("1e-9*sqrt((f - 5e9)**2)", "sqrt((5 - 1e-9*f)**2)", "5 - 1e-9*f"),
        ("sqrt(f - 1e4)", "(f - 1e4)**0.5", "sqrt(f - 1.1e4)"),
        ("1.000000001**f", "exp(f*log(1.000000001))", "1.000000002**f"),
        ("1e-12*exp(w)", "exp(w)/1e12", "2e-12*exp(w)"),
    ],
)
def test_formulas(first, same, other):
    assert not equivalent(turn(first), turn(other))
    assert equivalent(turn(first), turn(same))


@pytest.mark.parametrize(
    "template",
    [
        "gate g(k) a {{ rz({} * k) a; }} gate both(k) a {{ inv @ g(k * 1e-6) a; }} both(f) q;",
        "for int i in [1:3] {{ rz(i * f * {} * 1e-6) q; h q; }}",
        "pow(f * {} * 1e-6) @ x q;",
        "pow(f) @ rz({} * 10) q;",
        "gphase(f * {} * 1e-6);",
        "bit c; c = measure q; if (c) {{ rx(f * {} * 1e-6) q; }}",
    ],
)
def test_a_scale_is_found_wherever_the_formula_stands(template):
    first, second = (program(template.format(each)) for each in ("1.0e-6", "1.1e-6"))
    assert not equivalent(first, second)


def test_one_symbol_at_two_scales():
    both = program("rz(f) q; rx(1e-9 * f) q;")
    assert equivalent(both, qbridge.to_cirq(both))
    assert not equivalent(both, program("rz(f) q; rx(1.1e-9 * f) q;"))
    assert not equivalent(turn("f + 1e-20*f*f"), turn("f"))


def test_a_term_that_rounding_hides_is_not_guessed_at():
    with pytest.raises(qbridge.LimitError, match="rounding"):
        equivalent(turn("f + 1e-40*f*f"), turn("f"))
    with pytest.raises(qbridge.LimitError, match="power"):
        equivalent(program("pow(f) @ rz(1e-15) q;"), program("pow(f) @ rz(1.1e-15) q;"))
