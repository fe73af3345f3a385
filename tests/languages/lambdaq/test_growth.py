"""Long programs take work in proportion to their length, and endless ones end."""

import sys

import pytest

import qbridge
from tests.support.lambdaq_programs import main, module_of


def _numbered(template, count, between=""):
    return between.join(template.format(i=i, next=i + 1) for i in range(count))


LONG = {
    "let": lambda n: main(
        "Bit", "let q0 = new 0 in " + _numbered("let q{next} = gate H q{i} in ", n) + "0"
    ),
    "let in a lambda": lambda n: main("Qbit -> Qbit", "\\q -> " + "q <- gate H q; " * n + "q"),
    "$": lambda n: main("Qbit", "gate H $ " * n + "new 0"),
    "gates": lambda n: main("Qbit", "gate H " * n + "new 0"),
    ".": lambda n: main("Qbit -> Qbit", "gate H . " * n + "reset"),
    "else if": lambda n: main("Bit", "if measure (new 0) then 0 else " * n + "1"),
    "tuple": lambda n: main(f"Qbit ** {n}", "(" + ", ".join(["new 1"] * n) + ")"),
    "list": lambda n: main("[Qbit]", "[" + ", ".join(["new 1"] * n) + "]"),
    ":": lambda n: main("[Bit]", "measure gate H new 0 : " * n + "[]"),
    "+": lambda n: main("Int", "1 + 2 * " * n + "1"),
    "map": lambda n: main("[Bit]", f"map (xor 1) (measure (map new (replicate {n} 0)))"),
    "closures": lambda n: main("Qbit", "f <- new; " + "f <- \\b -> gate H (f b); " * n + "f 0"),
    "functions": lambda n: main(
        "Qbit",
        f"f{n}",
        "f0 :: Qbit\nf0 = new 0",
        _numbered("f{next} :: Qbit\nf{next} = gate H f{i}", n, "\n"),
    ),
}


def _calls(text):
    calls = 0

    def note(*_):
        nonlocal calls
        calls += 1

    sys.setprofile(note)
    try:
        module_of(text)
    finally:
        sys.setprofile(None)
    return calls


@pytest.mark.parametrize("name", LONG)
def test_ten_times_the_text_takes_at_most_twelve_times_the_calls(name):
    module_of(LONG[name](2))
    assert _calls(LONG[name](400)) <= 12 * _calls(LONG[name](40))


@pytest.mark.parametrize(
    ("name", "count"), [("let", 10_000), ("functions", 5_000), ("gates", 5_000)]
)
def test_length_is_not_depth(name, count):
    assert len(module_of(LONG[name](count), limits={"nesting": 5}).body) == count


def test_a_thousand_else_ifs_and_a_hundred_nested_branches():
    assert module_of(LONG["else if"](1_000)).num_qubits == 1_000
    nested = "if measure (new 0) then (" * 100 + "0" + ") else 1" * 100
    assert module_of(main("Bit", nested)).num_qubits == 100


def _endless(definition):
    return main("Qbit", "f (new 0)", f"f :: Qbit -> Qbit\nf q = {definition}")


_DOUBLING = _numbered("f{next} :: Qbit -> Qbit\nf{next} = f{i} . f{i}", 60, "\n")
_GROWING = "g :: (Qbit -> Qbit) -> Qbit -> Qbit\ng k q = g (\\x -> k x) q"


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (main("Bit", "main"), "steps"),
        (_endless("f (gate H q)"), "steps"),
        (_endless("gate H (f q)"), "steps"),
        (_endless("if measure (new @+) then f q else f (gate X q)"), "steps"),
        (main("Qbit", "g reset (new 0)", _GROWING), "steps"),
        (main("Qbit", "f60 (new 0)", "f0 :: Qbit -> Qbit\nf0 = gate H", _DOUBLING), "steps"),
        (main("Bit", "a <- new; " + "a <- (a, a); " * 60 + "(\\x -> 0) a"), "steps"),
        (main("Qbit ** 100000000000", "0"), "qubits"),
        (main("(Bit ** 5000) ** 5000", "0"), "bits"),
        (main("Bit", "(" * 50_000 + "0" + ")" * 50_000), "nesting"),
        (main("Bit", "if 1 then " * 5_000), "nesting"),
        (main("Qbit", f"gate ROOT_X {'9' * 5_000} new 0"), "integer_bits"),
    ],
    ids=lambda value: value[:14],
)
def test_past_a_limit(text, limit):
    with pytest.raises(qbridge.LimitError, match=f"'{limit}'") as raised:
        module_of(text, limits={"steps": 50_000})
    assert raised.value.line
