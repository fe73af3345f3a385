"""No program that the checker accepts can copy a qubit."""

from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qbridge
from tests.support.lambdaq_programs import main, module_of

LIBRARY = """both :: !a -> a * a
both x = (x, x)
delay :: a -> () -> a
delay x _ = x
apply :: (a -> b) -> a -> b
apply f x = f x
later :: a -> ((() -> a) -> b) -> b
later x k = k (\\_ -> x)"""

# Each hides a value V in another, and gets it back from that one.
WRAPPERS = [
    ("[V]", "V !! 0"),
    ("V : []", "foldl (\\_ x -> \\_ -> x) (\\_ -> [] !! 0) V ()"),
    ("[] ++ [V]", "case V of [] -> [] !! 0 x : _ -> x"),
    ("(0, V)", "snd V"),
    ("V * ()", "fst V"),
    ("let v = V in \\_ -> v", "V ()"),
    ("delay V", "apply V ()"),
    ("later V", "V (\\get -> get ())"),
    ("id V", "id V"),
    ("map id [V]", "reverse V !! 0"),
    ("zip [V]", "fst (V [0] !! 0)"),
    ("foldr (\\x _ -> x) V", "V []"),
    ("let keep = \\x -> \\_ -> x in let _ = keep 0 in keep V", "V 0"),
    ("let same = \\x -> x in let _ = same True in same V", "V"),
    ("if True then V else [] !! 0", "V"),
    ("id . delay V", "V ()"),
    ("(\\x -> \\f -> f x) V", "V id"),
    ("withLength [V]", "snd V !! 0"),
]
# Each makes a pair of two copies of V.
COPIERS = [
    "let v = V in (v, v)",
    "let v = V in v * v",
    "(\\v -> (v, v)) V",
    "let copy = \\x -> (x, x) in let _ = copy 0 in copy V",
    "let copy = \\x -> (x, x) in let again = \\y -> copy y in again V",
    "let vs = [V] in (vs !! 0, vs !! 0)",
    "both V",
    "apply both V",
    "let [a, b] = replicate 2 V in (a, b)",
    "let v = V in let [a, b] = map (\\_ -> v) [0, 1] in (a, b)",
    "let v = V in let [a, b] = foldl (\\all _ -> v : all) [] [0, 1] in (a, b)",
    "let get = delay V in (get (), get ())",
    "later V (\\get -> (get (), get ()))",
    "let v = V in case [v] of [] -> [] !! 0 x : _ -> (x, v)",
]


def _filled(template, inner):
    return template.replace("V", f"({inner})")


def _copying(seed, start):
    """Hide the value, copy what hides it, and get it back from both copies."""
    random = Random(seed)
    wrappers = random.choices(WRAPPERS, k=random.randrange(4))
    hidden, one, other = start, "one", "other"
    for wrap, _ in wrappers:
        hidden = _filled(wrap, hidden)
    for _, unwrap in reversed(wrappers):
        one, other = _filled(unwrap, one), _filled(unwrap, other)
    return f"let (one, other) = {_filled(random.choice(COPIERS), hidden)} in [{one}, {other}]"


@settings(max_examples=120)
@given(st.integers())
def test_a_qubit_cannot_be_copied_wherever_it_hides(seed):
    with pytest.raises(qbridge.SourceError, match=r"used twice|'!"):
        module_of(main("[Qbit]", _copying(seed, "new 1"), LIBRARY))


@settings(max_examples=40)
@given(st.integers())
def test_the_same_programs_copy_a_number(seed):
    assert module_of(main("[Int]", _copying(seed, "7"), LIBRARY)).outcome[1:] == ("7", "7")


@pytest.mark.parametrize(
    ("signature", "definition"),
    [
        ("a -> a * a", "f x = (x, x)"),
        ("[a] -> [a]", "f xs = xs ++ xs"),
        ("a -> a * a", "f x = both x"),
        ("!b -> a -> [a]", "f _ x = replicate 2 x"),
        ("a -> !(() -> a)", "f x = \\_ -> x"),
        ("(a -> a) -> a -> a", "f g = power 2 g"),
        ("Qbit -> Qbit -> Qbit", "f c = power 2 (\\t -> snd (gate CNOT c t))"),
        ("Qbit -> Qbit -> Qbit", "f c = power 2 (inverse (\\t -> snd (gate CNOT c t)))"),
        ("Qbit -> [Qbit] -> [Qbit * Qbit]", "f c = map (with [c] ctrl [@1] (gate X))"),
        ("Qbit -> [Qbit] -> [Qbit * Qbit]", "f c = map (control (gate X) c)"),
        ("Qbit -> Qbit * Qbit", "f = \\x !Qbit . (x, x)"),
        ("a -> a * a", "f = \\x !a . (x, x)"),
        ("Qbit -> Qbit * Qbit", "f q = (\\g !(() -> Qbit) . (g (), g ())) (delay q)"),
        ("![Qbit] -> Bit", "f _ = 0"),
    ],
)
def test_a_signature_cannot_promise_a_copy(signature, definition):
    with pytest.raises(qbridge.SourceError, match=r"used twice|'!"):
        module_of(main("Bit", "0", f"f :: {signature}", definition, LIBRARY))
