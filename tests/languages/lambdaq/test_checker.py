import pytest

import qbridge
from qbridge.api.arguments.forms import read_source
from qbridge.parsing.reading import Reading
from tests.support.lambdaq_programs import chances, main, module_of

LIBRARY = """
cx :: Qbit * Qbit -> Qbit * Qbit
cx c t = ctrl-gate X t with [c @1]
keep :: Qbit -> Qbit -> Qbit
keep a b = a
when :: Bit -> Qbit -> Qbit
when b = if b then gate X else gate ID
holder :: Bit -> Qbit -> Qbit
holder b = let a = new b in \\q -> a
after :: (Qbit -> Qbit) -> (Qbit -> Qbit) -> Qbit -> Qbit
after f g = f . g
twice :: !(Qbit -> Qbit) -> Qbit -> Qbit
twice f q = f (f q)
late :: Bit -> Qbit -> Qbit
late b = if b then later 0 else gate X
later :: Bit -> Qbit -> Qbit
later b = if b then late 0 else holder 0
"""


def refusal(text):
    with pytest.raises(qbridge.SourceError) as raised:
        module_of(text)
    assert len(raised.value.errors) == 1
    return raised.value


@pytest.mark.parametrize(
    ("name", "body"),
    [
        ("q", "(measure <q, measure >q)"),
        ("q", "ctrl-gate X <q with [>q @1]"),
        ("q", "with [<q] ctrl [@1] gate X >q"),
        ("q", "ctrl-gate X (new 0) with [<q @1, >q @0]"),
        ("q", "gate SWAP (<q, >q)"),
        ("q", "if measure <q then >q else new 0"),
        ("q", "(if 0 then <q else new 0, >q)"),
        ("q", "(case 1 of 0 -> new 0 1 -> <q, >q)"),
        ("q", "if 0 then new 0 else if measure <q then new 0 else >q"),
        ("q", "(\\b -> <q, >q)"),
        ("p", "let p = (0, q) in (<p, >p)"),
        ("x", "(\\x -> (<x, >x)) q"),
        ("f", "let f = \\b -> q in (<f 0, >f 1)"),
        ("g", "let f = \\b -> q in let g = \\b -> f b in (<g, >g)"),
        ("p", "let p = (0, \\b -> q) in (<p, >p)"),
        ("f", "let f = keep q in (<f, >f)"),
        ("f", "let f = cx q in (<f, >f)"),
        ("f", "let f = (\\a b -> a) q in (<f 0, >f 0)"),
        ("f", "let f = holder 0 in (<f, >f)"),
        ("f", "let f = late 1 in (<f, >f)"),
        ("f", "let f = gate H . keep q in (<f, >f)"),
        ("f", "let f = after (gate H) (keep q) in (<f, >f)"),
        ("f", "let f = if 0 then gate H else keep q in (<f, >f)"),
        ("f", "let f = with [q] ctrl [@1] gate X in (<f, >f)"),
        ("f", "(\\f -> (<f, >f)) (keep q)"),
        ("f", "let same = \\x -> x in let f = same (keep q) in (<f, >f)"),
    ],
)
def test_cloning_is_refused_at_the_second_use(name, body):
    """`<` marks the first use and `>` the second."""
    marked = f"main = let q = new 0 in let _ = {body} in 0".replace("->", "-~")
    first, second = marked.index("<") + 1, marked.index(">")
    line = marked.replace("<", "").replace(">", "").replace("-~", "->")
    error = refusal(f"main :: Bit\n{line}{LIBRARY}")
    assert f"'{name}' is used twice" in error.message
    assert (error.line, error.column) == (2, second)
    assert f"<text>:2:{first}\n" in str(error)


@pytest.mark.parametrize(
    "body",
    [
        "let b = measure q in (b, b)",
        "let p = (measure q, (), gate H) in (p, p)",
        "if 0 then q else gate X q",
        "let b = measure q in let f = \\r -> when b r in (f, f)",
        "let f = when (measure q) in twice f",
        "let f = keep in (f, f)",
        "let f = after (gate H) (when 1) in (f, f)",
        "let f = gate H in (if 0 then f else keep q, f, f)",
        "let q = gate H q in let q = gate H q in q",
        "(let q = new 0 in q, q)",
    ],
)
def test_what_holds_no_qubit_can_be_copied(body):
    text = main("Bit", f"let q = new 0 in let _ = {body} in 1", LIBRARY)
    assert chances(text) == pytest.approx({(1,): 1})


@pytest.mark.parametrize(
    ("signature", "definition", "words"),
    [
        ("Bit", "f = new 0", "expected Bit, found Qbit"),
        ("Bit", "f = if 1 then 0 else new 0", "expected Bit, found Qbit"),
        ("Qbit -> Bit", "f q = if q then 0 else 1", "expected Bit, found Qbit"),
        ("Qbit", "f = gate H 0", "expected Qbit, found Bit"),
        ("Qbit -> Qbit", "f q = gate SWAP q", "expected Qbit * Qbit, found Qbit"),
        ("Qbit -> Qbit ** 2", "f q = cx q", "expected Qbit * Qbit, found Qbit"),
        ("Qbit -> Qbit", "f q = let (a, b) = cx q in a", "expected Qbit * Qbit, found Qbit"),
        ("Qbit ** 2 -> Qbit ** 2", "f p = gate H p", "expected Qbit, found Qbit * Qbit"),
        ("Qbit -> Bit", "f q = q", "'measure' gives the bit"),
        ("Qbit", "f = gate X 1", "'new' makes a qubit"),
        ("Bit", "f = measure new 0", "the parentheses of a call"),
        ("Qbit ** 2 -> Bit", "f p = measure (reset p)", "take the tuple apart"),
        ("Bit ** 5", "f = (0, 0, 0, 0)", "expected Bit ** 5, found Bit ** 4"),
        ("(Bit * Bit) * Bit", "f = (0, 0, 0)", "expected (Bit * Bit) * Bit, found Bit * Bit * Bit"),
        ("Bit", "f = let (a, b, c) = (0, 1) in a", "expected a tuple of 3, found Bit * Bit"),
        ("Bit -> Bit", "f a b = a", "more parameters"),
        ("Bit -> Bit -> Bit", "f a a = a", "'a' is bound twice"),
        ("Bit", "f = measure (new 0) 1", "too many arguments"),
        ("Bit", "f = mesure (new 0)", "did you mean 'measure'"),
        ("Bit", "f = let a = (let b = 0 in b) in b", "unknown name 'b'"),
        ("Bit", "f = (\\x -> x x) 0", "contains itself"),
        ("Qbit -> Bit", "f q = case q of 0 -> 0 1 -> 1", "expected Bit, found Qbit"),
        ("Bit -> Bit", "f b = case b of 1 -> 0", "do not cover '0'"),
        ("Bit ** 3 -> Bit", "f p = case p of (0, _) -> 0 (_, _, 1) -> 1", "cover '(1, _, 0)'"),
        ("(Qbit -> Qbit) -> Qbit -> Qbit", "f g q = g (g q)", "unless its type has a '!'"),
        ("(Qbit -> Qbit) -> Qbit -> Qbit", "f g = twice g", "expected !(Qbit -> Qbit)"),
        ("Qbit -> Qbit", "f q = twice (keep q) (new 0)", "expected !(Qbit -> Qbit)"),
        ("!(Qbit -> Qbit)", "f = holder 0", "'!' demands"),
        ("Qbit -> !(Bit * (Bit -> Qbit))", "f q = (0, \\b -> q)", "'!' demands"),
        ("!Qbit", "f = new 0", "'!' demands"),
        ("!(Bit * Qbit) -> Bit", "f p = 0", "'!' demands"),
    ],
)
def test_a_function_is_checked_though_unused(signature, definition, words):
    assert words in str(refusal(main("Bit", "0", f"f :: {signature}", definition, LIBRARY)))


@pytest.mark.parametrize(
    ("signature", "definition", "call"),
    [
        ("Bit ** 3 -> Bit", "f a b c = c", "f (0, 0, 1)"),
        ("Bit ** 3 -> Bit", "f p = let (a, b, c) = p in c", "f 0 (if 0 then 1 else 0) 1"),
        ("Bit ** 3 -> Bit", "f a p = let (b, c) = p in c", "let g = f 0 in g (0, 1)"),
        ("Bit ** 3 -> Bit", "f a b c = c", "f 0 0 $ 1"),
        ("Bit * Bit -> Bit -> Bit", "f a b c = b", "f 0 1 0"),
        ("Bit * Bit -> Bit -> Bit", "f p c = c", "f (0, 0) 1"),
        ("Bit * Bit -> Bit -> Bit", "f a b = \\c -> b", "f (0, 1) 0"),
        ("Bit ** 3 -> Bit * Bit -> Bit", "f p a b = b", "f 0 0 0 0 1"),
        ("(Bit * Bit) * Bit -> Bit", "f p c = c", "f (0, 0) 1"),
        ("(Bit * Bit -> Bit) -> Bit", "f g = g 0 1", "f (\\a b -> b)"),
    ],
)
def test_a_tuple_goes_whole_or_by_components(signature, definition, call):
    assert chances(main("Bit", call, f"f :: {signature}", definition)) == {(1,): 1}


def test_an_arm_after_a_name_is_warned_of():
    with pytest.warns(qbridge.QBridgeWarning, match="never taken"):
        module_of(main("Bit", "let x = 1 in case 0 of x -> 0 _ -> 1"))


def test_a_file_without_main_can_be_checked():
    reading = Reading(check_only=True)
    assert read_source(reading.add_text(LIBRARY), "lambdaq", reading).body == ()
