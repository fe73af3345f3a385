import textwrap
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import qbridge
from qbridge.languages.lambdaq.parsing.parser import GRAMMAR, Parser
from qbridge.limits import Limits
from tests.support.corpus import EXAMPLES
from tests.support.lambdaq_programs import RandomProgram, chances, main, module_of

FLIP = "flip :: Bit -> Bit\nflip b = if b then 0 else 1"


@pytest.mark.parametrize(
    "body",
    [
        "let {q = new 0} in let {(a, b) = (gate X q, 0)} in measure a",
        "q <- new 0b1; |a, b| <- (q, ()); measr a",
        "meas gate X new 0",
        "measure $ gate H $ gate Z $ gate H $ new 0",
        "measure . gate H . gate Z $ new @+",
        "measure gate X if 0 then new 1 else new 0",
        "measure gate X let q = new 0 in gate ID q",
        "(\\a b -> b) 0 1",
        "(\\() -> 1) ()",
        "case 0 of 1 -> 0 0 -> flip 0",
        "case (0, 1) of (0, 0) -> flip 1 (1, _) -> 0 (0, x) -> x",
        "measure ((case 1 of 0 -> gate H 1 -> gate X) (new 0))",
        "let (c, t) = ctrl-gate X new 0 with [new 0 @0] in measure t",
        "let (c, t) = ctrl-gate X new @0 with [new @+i @+i] in measure t",
        "let in' = 1 in let iffy = in' in let gates = iffy in gates",
        "{- a\nmain = 0 -} flip -- 1\n  0",
        "let a = 1 in\nlet b = a in\nb",
        "case 0 of\n1 -> 0\n_ -> 1",
        "let\n  a = 1\n  in a",
        "a <- b <- 0; flip b;\n  a",
        "a <- case 0 of 1 -> 0; 0 -> 1; a",
        "case 0 of { 1 -> 0; 0 -> 1; }",
        "case [1] of\n[] -> 0\nx : xs -> x",
        "let n = 2 in\nif\nn == 2 &&\nn > 1 then 1 else 0",
        "let a = let b = 0 in flip b in a",
    ],
)
def test_each_form_of_term(body):
    assert chances(main("!Bit", body, FLIP)) == pytest.approx({(1,): 1})


@pytest.mark.parametrize(
    "text",
    [
        "one :: Bit; one = 1; main :: Bit; main = x <- one; x;",
        "main :: Bit ;;\nmain = 1 ;;\n",
        "main\n  :: Bit\nmain\n  =\n    1",
        "main :: Bit\n    main = flip 0\n" + textwrap.indent(FLIP, "    "),
        textwrap.indent(f"\nmain :: Bit\nmain =\n  flip\n    0\n{FLIP}\n", "\t"),
        "\ufeffmain :: Bit\r\nmain =\u00a0measure (gate RX \u22123.141592653589793 (new 0))",
    ],
)
def test_layout(text):
    assert chances(text) == pytest.approx({(1,): 1})


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        (main("Bit", "measure (new 0"), (2, 22), "found the end"),
        (main("Bit", "let a = 0 a"), (2, 19), "'in'"),
        (main("Bit", "if 1 then 0"), (2, 19), "'else'"),
        (main("Bit", "0 )"), (2, 10), "expected a term, found ')'"),
        (main("Bit", "new @2"), (2, 12), "the states are @0"),
        (main("Bit", ""), (2, 7), "expected a term"),
        (main("Bit", "a <- 0\n  b <- 1; b"), (3, 5), "';' missing"),
        (main("Bit", "measure (H (new 0))"), (2, 17), "'gate H q'"),
        (main("Bit", "measure (gate h (new 0))"), (2, 22), "case-sensitive: did you mean 'H'"),
        (main("Bit", "measure (gate rx 0.5 (new 0))"), (2, 22), "did you mean 'RX'"),
        (main("Bit", "measure gate RX 0,5 new 0"), (2, 25), "decimal comma"),
        (main("Bit", "measure (gate RX 0,5 (new 0))"), (2, 27), "decimal comma"),
        (main("Bit", "measure (gate RX [0,5] (new 0))"), (2, 22), "decimal comma"),
        (main("Bit", "measure (gate RX 1.0e999 (new 0))"), (2, 25), "too large"),
        (main("Bit", "measure (gate U3 (1, 2) (new 0))"), (2, 22), "takes 3 numbers, found 2"),
        (main("Bit", "measure (gate ROOT_X 0.5 (new 0))"), (2, 29), "whole number"),
        (main("Bit", "gate SWAP_THETA p"), (2, 13), "takes 1 number, found 0"),
        (main("Bit", "with [a] ctrl [@1, @0] gate X b"), (2, 22), "expected 1 state"),
        (main("Bit", "ctrl-gate X a with [b]"), (2, 29), "each with its state"),
        (main("Bit", "let 0 = 1 in 1"), (2, 12), "only 'case'"),
        (main("Bit", "let a = 0\n      b = 1 in b"), (3, 9), "a 'let' and an 'in' of its own"),
        (main("Bit", "let f x = x in f 0"), (2, 14), "a local function is a lambda"),
        (main("Bit", "a\n  where a = 0"), (3, 11), "no 'where'"),
        (main("Bit", "let a = 0; b = 1 in b"), (2, 17), "a 'let' and an 'in' of its own"),
        ("module Main where\n" + main("Bit", "0"), (1, 8), "no modules"),
        (main("Bit", "do\n  a <- 0; a"), (3, 5), "leave out 'do'"),
        (main("Bit", "f \\x -> x"), (2, 10), "needs parentheses"),
        (main("Bit", "(\\x . x) 0"), (2, 12), "is written \\x -> t"),
        (main("Bit", "0 // zero"), (2, 10), "starts with '--'"),
        (main("Bit", "new |0>"), (2, 12), "as in 'new @+'"),
        (main("Bit", "gate X a with [b @1]"), (2, 25), "'ctrl-gate X t with"),
        (main("Bit", "gate U3 0.1 0.2 0.3 q"), (2, 13), "gate U3 (0.5, 0.5, 0.5) t"),
        (main("Bit", "gate CX p"), (2, 13), "called 'CNOT'"),
        (main("Bit", "gate CRZ 0.5 p"), (2, 13), "ctrl-gate RZ 0.5"),
        (main("Bit", "ctrl-gate oracle a with [b @1]"), (2, 18), "cannot be controlled"),
        (main("(Bit, Bit)", "(0, 1)"), (1, 13), "written with '*'"),
        ("main : Bit\nmain = 0", (1, 6), "two colons"),
        (main("Bit", "1 {- open"), (2, 10), "never closed"),
        (main("Bit", "1\nstray"), (3, 6), "'::'"),
        (main("Bit", "7"), (2, 8), "Int"),
        (main("Double", "0"), (1, 9), "the type Angle"),
        (main("Qbit ** n", "0"), (1, 17), "use a list"),
        (main("qbit", "new 0"), (2, 8), "did you mean 'Qbit'"),
        ("f :: [a] -> Bit\nf [] = 0\nf (x : xs) = 1", (3, 1), "case xs of"),
        (main("Qubit", "0"), (1, 9), "did you mean 'Qbit'"),
        (main("Bit ** 0", "0"), (1, 16), "at least 1"),
        ("main = 0", (1, 1), "no signature"),
        ("main :: Bit", (1, 1), "no definition"),
        (main("Bit", "0\nmain = 1"), (3, 1), "second definition"),
        (FLIP, (1, 1), "no 'main'"),
        ("-- nothing", (1, 1), "no 'main'"),
    ],
)
def test_a_fault_has_a_place_and_a_cause(text, place, words):
    with pytest.raises(qbridge.SourceError) as raised:
        module_of(text)
    assert [(error.line, error.column) for error in raised.value.errors] == [place]
    assert words in str(raised.value)


@pytest.mark.parametrize("word", range(8))
def test_the_column_of_an_arm_says_which_case_it_belongs_to(word):
    text = """
        f :: Bit -> Bit -> Bit -> Bit * Bit
        f a b c = case a of
          0 -> let d = c in case b of
            0 -> case d of 0 -> (0, 0)
                           1 -> (0, 1)
            1 -> case d of
              0 -> (1, 0)
              1 -> (1, 1)
          1 -> case b of 0 -> (1, c)
            1 -> (c, 0)
        main :: Bit * Bit
        main = f {} {} {}
    """.format(*f"{word:03b}")
    expected = [(0, 0), (0, 1), (1, 0), (1, 1), (1, 0), (1, 1), (0, 0), (1, 0)][word]
    assert chances(text) == {expected: 1}


def test_independent_faults_are_reported_together():
    text = "f :: Bit\nf = new 0\ng :: Bit ->\ng b = b\nh :: Bit\nh = (0\n" + main("Bit", "g h zero")
    with pytest.raises(qbridge.SourceError) as raised:
        module_of(text)
    assert [error.line for error in raised.value.errors] == [2, 3, 6, 8]


def test_the_whole_file_rule_reads_semicolons_and_layout():
    text = "{- a -} one :: Bit; one = x <- 1; x; -- b\nmain :: Bit\nmain = f one\nf :: Bit"
    assert len(GRAMMAR.parse("program", text, 0, Limits()).children) == 5


def _reading(text):
    try:
        return repr(module_of(text).body)
    except qbridge.QBridgeError as fault:
        return [(error.line, error.column) for error in fault.errors]


@given(st.integers(), st.sampled_from(sorted(EXAMPLES.glob("*.lq"))))
def test_reading_piecewise_equals_reading_whole(seed, example):
    random = Random(seed)
    chain = "".join(
        f"let q{random.randrange(3)} = gate {random.choice(['RX 0.', 'U1 1.', 'ROOT_X '])}"
        f"{random.randrange(4)} (reset (new {random.randrange(2)})) in "
        for _ in range(9)
    )
    text = example.read_text()
    cut = random.randrange(len(text))
    texts = [
        RandomProgram(random, 1).text,
        main("Qbit", chain + "q1"),
        text[:cut] + text[cut + 2 :],
    ]
    piecewise = list(map(_reading, texts))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Parser, "piecewise", False)
        assert list(map(_reading, texts)) == piecewise
