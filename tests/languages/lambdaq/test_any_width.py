"""Numbers, lists, polymorphism and the functions on functions."""

import cirq
import numpy as np
import pytest
from qiskit.circuit.library import QFTGate
from qiskit.quantum_info import Operator
from qiskit.synthesis import adder_ripple_c04

import qbridge
from qbridge.api.display import diagram_bundle, text_diagram
from qbridge.languages.lambdaq import vocabulary
from qbridge.languages.lambdaq.parsing.parser import GRAMMAR
from qbridge.limits import Limits
from tests.support.corpus import EXAMPLES
from tests.support.lambdaq_programs import chances, main, matrix, module_of

LIBRARY = """coin :: Bit
coin = measure (new @+)
half :: Angle -> Angle
half x = x / 2
third :: Qbit ** 2 * Qbit -> Bit
third (a, b, c) = measure c
toffoli :: Qbit ** 2 * Qbit -> Qbit ** 2 * Qbit
toffoli ((a, b), c) = ctrl-gate X c with [a @1, b @1]
twice :: !(a -> a) -> a -> a
twice f = f . f
prepare :: Int -> Qbit
prepare n = if n == 3 then new 1 else new 0"""


def value(signature, body, **options):
    text = main(f"({signature}) * Qbit", f"({body}, new 0)", LIBRARY)
    (outcome,) = qbridge.run(text, shots=8, seed=1, **options).outcomes
    return outcome[1 : -len(", 0)")]


@pytest.mark.parametrize(
    ("signature", "body", "expected"),
    [
        (
            "[Int]",
            "[1 + 2 * 3, 7 / 2, 9 - 2 - 3, -2 ^ 2, 2 ^ 3 ^ 2, 2 * -3]",
            "[7, 3, 4, -4, 512, -6]",
        ),
        (
            "[Angle]",
            "[half 1, 1 / 2.0, 2.0 ^ (-1), foldl (\\a b -> a + b) 0 [0.25]]",
            "[0.5, 0.5, 0.5, 0.25]",
        ),
        (
            "[Bool]",
            "[0 == 1, 2 /= 3 && not False, False && 1 / 0 > 0, pi > 3, @+ == @+]",
            "[False, True, False, True, True]",
        ),
        (
            "[Bit]",
            "let b = measure (new 1) in [b == 1, b && 0, b || 0, not b, xor b 1]",
            "[1, 0, 1, 0, 0]",
        ),
        (
            "[Int]",
            "1 : [2] ++ 3 : reverse (range 4 6) ++ [[7, 8] !! 1, mod (-1) 5]",
            "[1, 2, 3, 5, 4, 8, 4]",
        ),
        ("[Int] * [Int]", "splitAt 1 (foldr (\\x xs -> x * 2 : xs) [] [1, 2, 3])", "([2], [4, 6])"),
        ("[Int] * [Bool]", "unzip (zip [1, 2, 3] (replicate 2 True))", "([1, 2], [True, True])"),
        ("Int * [Qbit]", "withLength (map new [@1, @0])", "(2, [1, 0])"),
        ("Int", "length (map gate H [new 0, new 0])", "2"),
        ("[Int]", "map (\\n -> case n of 0 -> 5 -1 -> 6 _ -> n) [0, -1, 2]", "[5, 6, 2]"),
        ("Int", "case [3, 4, 5] of { [] -> 0; [x] -> x; x : y : _ -> y }", "4"),
        ("Int", "case (True, @-i) of (False, _) -> 1; (_, @-i) -> 2; _ -> 3", "2"),
        ("[Bit * [Bit]]", "measure [(new 1, [new 0, new 1])]", "[(1, [0, 1])]"),
        ("Bit ** 3", "measure (new @1 * new @0 * gate X (new 0))", "(1, 0, 1)"),
        ("(Bit * Bit) * Int", "(0 * 1, 0 * 1)", "((0, 1), 0)"),
        ("Bit * Int", "let same = \\x -> x in (measure (same (new 1)), same 2)", "(1, 2)"),
        ("Int * Qbit", "(twice (\\n -> n * n) 3, twice gate SQRT_X (new 0))", "(81, 1)"),
        ("Bit", "(\\f Qbit -> Bit . \\q Qbit . f q) measure (new 1)", "1"),
        ("Qbit * Qbit", "let (a, b) = (new 1, new 0) in gate SWAP a b", "(0, 1)"),
        ("Qbit * Qbit", "(\\a b -> gate CNOT a b) (new 1) (new 0)", "(1, 1)"),
        ("Qbit * Qbit", "(\\f x -> gate CNOT f x) (\\b -> (new b, new 0)) 1", "(1, 1)"),
        ("Qbit", "with [measure (new 1), 0] ctrl [0b1, 0b0] gate X (new 0)", "1"),
        ("Qbit", "with [measure (new 1)] ctrl [0b0] gate X (new 0)", "0"),
        ("Qbit * [Qbit]", "with [new 0] ctrl [@0] (map (gate X)) [new 0]", "(0, [1])"),
        ("[Bit]", "[third (new 0, new 0, new 1), third ((new 0, new 0), new 1)]", "[1, 1]"),
        ("Bit", "third (new 0) (new 0) (new 1)", "1"),
        ("Qbit ** 3", "toffoli (new 1, new 1, new 0)", "(1, 1, 1)"),
        ("Qbit ** 3", "let (a, b, c) = toffoli (new 1, new 0, new 0) in (a, b, c)", "(1, 0, 0)"),
        ("Qbit", "prepare 1 + 2", "1"),
        ("Qbit", "let qs = [new 1, new 0] in gate X qs !! 1", "1"),
        ("Qbit * Qbit", "gate CNOT new 1 * new 0", "(1, 1)"),
        ("[Qbit]", "gate X new 1 : [gate X new 0]", "[0, 1]"),
        (
            "Qbit ** 3",
            "(\\f Qbit ** 3 -> Qbit ** 3 . f (new 1, new 1, new 0)) toffoli",
            "(1, 1, 1)",
        ),
        (
            "[Qbit]",
            "let [a, b] = [new 1, new 0] in if measure (new 1) then [b, a] else [a, b]",
            "[0, 1]",
        ),
        ("Qbit", "(if measure (new 1) then power 3 else power 2) (gate X) (new 0)", "1"),
    ],
)
def test_values(signature, body, expected):
    assert value(signature, body) == expected


def test_a_programs_own_names_hide_the_new_ones():
    names = ("pi", "not", "inverse", "control", "power", "map", "import")
    own = [f"{name} :: Bit\n{name} = 1" for name in names]
    assert chances(main("Bit ** 7", f"({', '.join(names)})", *own)) == {(1,) * 7: 1}
    assert chances(main("[Bit]", "reverse [1, 0]", "foldl :: Bit\nfoldl = 0")) == {(0, 1): 1}


def test_the_vocabulary_is_the_grammars():
    for word in vocabulary.KEYWORDS:
        with pytest.raises(qbridge.ParseError):
            GRAMMAR.parse("name", word, 0, Limits())
    for word in vocabulary.TYPE_NAMES:
        assert GRAMMAR.parse("base_type", word, 0, Limits()).text == word


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("let b = half 2 + 1 in 0", "two ways"),
        ("if True || False && False then 1 else 0", "two ways"),
        ("measure (gate RY (1 / 2 * pi) (new 0))", "drops a remainder"),
    ],
)
def test_what_may_not_mean_what_it_says_is_warned_of(body, words):
    with pytest.warns(qbridge.QBridgeWarning, match=words):
        module_of(main("Bit", body, LIBRARY))


_STEP = "\\(a, b, c) -> let (a, c) = ctrl-gate RZ 0.9 c with [gate RY 0.4 a @+] in (gate T b, c, a)"


@pytest.mark.parametrize(
    ("body", "power", "controls"),
    [
        ("inverse f", -1, 0),
        ("power 3 f", 3, 0),
        ("power 0 f", 0, 0),
        ("power (-2) f", -2, 0),
        ("inverse (inverse f)", 1, 0),
        ("control f", 1, 1),
        ("control (inverse f)", -1, 1),
        ("inverse (control (control (power 2 f)))", -2, 2),
    ],
)
def test_inverse_power_and_control_are_exact_in_phase(body, power, controls):
    once = cirq.MatrixGate(np.linalg.matrix_power(matrix(_STEP, 3), power))
    expected = cirq.unitary(once.controlled(controls) if controls else once)
    found = matrix(f"let f = {_STEP} in {body}", 3 + controls)
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_a_function_that_branches_on_an_earlier_bit_can_be_inverted():
    body = "b <- coin; f <- \\q -> gate T (if b then gate RY 1 q else gate H q); "
    text = main("Bit", body + "measure (inverse f (f (new 1)))", LIBRARY)
    assert chances(text) == pytest.approx({(1,): 1})


@pytest.mark.parametrize(
    ("body", "same", "unit"),
    [
        ("gate RY (pi / 4)", "gate RY 0.7853981633974483", "radians"),
        ("gate RY (pi / 4)", "gate RY 0.125", "turns"),
        ("let t = 1 in gate U3 [t, -t / 2.0, 2 * t]", "gate U3 (1, -0.5, 2)", "radians"),
        ("let k = 3 in gate ROOT_X_DAG [k] . gate RZ k", "gate ROOT_X_DAG 3 . gate RZ 3", "turns"),
    ],
)
def test_a_gates_numbers_may_be_terms(body, same, unit):
    np.testing.assert_allclose(matrix(body, 1, angle_unit=unit), matrix(same, 1, angle_unit=unit))


@pytest.mark.parametrize(
    "body",
    [
        "gate QFT [3]",
        "\\(a, b, c) -> gate QFT [3] a b c",
        "\\(a, b, c) -> let [a, b, c] = gate QFT [1 + 2] [a, b, c] in (a, b, c)",
        "inverse (gate QFT_DAG [3])",
    ],
)
def test_the_fourier_gate_has_its_first_qubit_most_significant(body):
    np.testing.assert_allclose(matrix(body, 3), QFTGate(3).to_matrix(), atol=1e-12)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("[0, 1] ^!! 2", "index 2 is out of range for 2 elements"),
        ("[0, 1] ^!! (-1)", "index -1 is out of range for 2 elements"),
        ("if 1 ^/ (2 - 2) > 0 then 0 else 1", "division by zero"),
        ("if ^mod 1 0 > 0 then 0 else 1", "division by zero"),
        ("measure (gate RX [pi ^/ 0] (new 0))", "division by zero"),
        ("measure (^gate QFT [3] [new 0]) !! 0", "takes 3 qubits, but is given 1"),
        ("let f = \\x -> ^gate QFT [3] (new 0, new 0) in 0", "takes 3 qubits, but is given 2"),
        ("measure (gate ^QFT (new 0))", "gate QFT [3]"),
        ("measure (^gate ROOT_Z [0 - 1] (new 0))", "must be 0 or more"),
        ("measure (gate ROOT_Z [^pi] (new 0))", "no Angle becomes an Int"),
        ("let ^[a, b] = [0] in a", "takes 2 elements, but the list has 1"),
        ("(if ^coin then [0] else [0, 1]) !! 0", "lists of different lengths"),
        ("measure (gate RX (if ^coin then pi else 0) (new 0))", "different numbers"),
        ("measure (inverse (\\q -> new (^measure q)) (new 0))", "this one uses 'measure'"),
        ("measure (power 2 (\\q -> ^new 0) (new 0))", "this one uses 'new'"),
        ("measure (snd (^control reset (new 0, new 0)))", "this one uses 'reset'"),
        ("let r = new 0 in measure (^inverse (\\q -> r) (new 0))", "changes its argument"),
        ("^power 2 not 0", "changes its argument"),
        ("^case [0] of x : _ -> x", "do not cover '[]'"),
        ("^case [0] of [] -> 0 [x] -> x", "do not cover '_ : _ : _'"),
        ("^case 5 of 0 -> 0 1 -> 1", "do not cover '2'"),
        ("^case (True, @0) of (True, _) -> 0 (_, @0) -> 1", "do not cover '(False, @"),
        ("if ^2 then 0 else 1", "compare it"),
        ("if 2 ^!= 3 then 0 else 1", "'/='"),
        ("if 2 ^% 3 then 0 else 1", "mod a b"),
        ("if ^new 0 == new 0 then 0 else 1", "measure it"),
        ("measure (gate H ^[new 0])", "map (gate H)"),
        ("^prepare -1", "f (-1)"),
        ("measure (gate RX pi^/2 (new 0))", "needs parentheses"),
        ("measure (gate RX 2^*pi (new 0))", "needs parentheses"),
        ("measure (gate RX ^-pi (new 0))", "needs parentheses"),
        ("measure (gate RX (^2pi) (new 0))", "2 * pi"),
        ("measure (gate RX (^new 0))", "comes before its qubit"),
        ("^head [0]", "xs !! 0"),
        ("^lenght [0]", "did you mean 'length'"),
        ("if ^true then 0 else 1", "did you mean 'True'"),
        ("[0 .^. 3]", "range 0 n"),
        ("map (^+ 1) [1]", "needs both sides"),
        ("let qs = [new 0] in let n = length qs in measure ^qs !! 0", "withLength"),
        ("let (b, t) = ctrl-gate X (new 0) with [^coin @1] in b", "if b then gate X t"),
        ("measure (with [^new 0] ctrl [0b1] gate X (new 0))", "a state such as @1"),
    ],
)
def test_a_mistake_is_an_error_at_its_place(body, words):
    """`^` marks the place."""
    with pytest.raises(qbridge.SourceError) as raised:
        module_of(main("Bit", body.replace("^", "")) + "\n" + LIBRARY)
    assert words in str(raised.value)
    assert (raised.value.line, raised.value.column) == (2, body.index("^") + len("main = ") + 1)


@pytest.mark.parametrize(
    ("definition", "limit"),
    [
        ("f n = f (n + 1)", "steps"),
        ("f n = 1 + f (n + 1)", "steps"),
        ("f n = length (range 0 (10 ^ 12))", "steps"),
        ("f n = f (n * n + 2)", "integer_bits"),
        ("f n = 2 ^ 2 ^ 100", "integer_bits"),
        ("f n = let q = power (10 ^ 12) (gate X) (new 0) in n", "steps"),
        ("f n = length (gate QFT [90000] [])", "steps"),
        ("f n = if measure (new @+) then f (n + 1) else 0", "nesting"),
    ],
)
def test_endless_work_meets_a_limit(definition, limit):
    with pytest.raises(qbridge.LimitError, match=f"'{limit}'") as raised:
        module_of(main("Int", "f 0", "f :: Int -> Int", definition), limits={"steps": 20_000})
    assert raised.value.line == 2


def test_a_loop_carries_a_list():
    again = "f :: [Qbit] -> [Qbit]\nf qs = if coin then f (reverse qs) else qs"
    text = main("[Bit]", "measure (f [new 1, new 0])", again, LIBRARY)
    assert chances(text) == pytest.approx({(1, 0): 2 / 3, (0, 1): 1 / 3})


def _example(name, signature, body):
    return {"text": f'import "{name}.lq"\n{main(signature, body)}', "include_path": EXAMPLES}


@pytest.mark.parametrize("width", [1, 2, 5])
def test_the_fourier_example_is_qiskits(width):
    names = ", ".join(f"q{i}" for i in range(width))
    program = _example("qft", f"Qbit ** {width} -> [Qbit]", f"\\({names}) -> qft [{names}]")
    found = Operator(qbridge.to_qiskit(qbridge.loads(**program))).reverse_qargs()
    assert found == Operator(QFTGate(width))


def test_a_fourier_transform_on_200_qubits_fits_the_default_limits():
    module = module_of(**_example("qft", "[Qbit]", "qft (map new (replicate 200 0))"))
    assert len(module.body) == 200 * 201 // 2 + 100


@pytest.mark.parametrize("width", [1, 2])
def test_the_adder_example_is_qiskits(width):
    a, b = [[f"{letter}{i}" for i in range(width)] for letter in "ab"]
    names = ", ".join(["c", *a, *b, "z"])
    columns = ", ".join(f"({x}, {y})" for x, y in zip(a, b, strict=True))
    body = f"\\({names}) -> let (c, [{columns}], z) = add (c, [{columns}], z) in [{names}]"
    program = qbridge.loads(**_example("adder", f"Qbit ** {2 * width + 2} -> [Qbit]", body))
    assert Operator(qbridge.to_qiskit(program)) == Operator(adder_ripple_c04(width, "full"))


def test_the_adder_example_adds_wide_numbers():
    program = qbridge.loads(**_example("adder", "[Bit]", "plus 7 93 118"))
    assert qbridge.run(program, shots=2).counts == {f"{93 + 118:08b}": 2}


@pytest.mark.parametrize(("marked", "rounds"), [((0, 1), 1), ((1, 0, 1, 1, 0), 3)])
def test_the_search_example_follows_the_textbook(marked, rounds):
    body = f"search {len(marked)} {rounds} (mark {list(marked)})"
    angle = np.arcsin(2 ** (-len(marked) / 2))
    found = chances(**_example("grover", "[Bit]", body))
    assert found[marked] == pytest.approx(np.sin((2 * rounds + 1) * angle) ** 2)


@pytest.mark.parametrize("digits", [2, 4])
def test_the_order_of_7_modulo_15_is_4(digits):
    body = f"estimatePhase {digits} times7 (new 0, new 0, new 0, new 1)"
    found = chances(**_example("order_finding", "[Bit]", body))
    quarters = [(a, b, *[0] * (digits - 2)) for a in (0, 1) for b in (0, 1)]
    assert found == pytest.approx(dict.fromkeys(quarters, 0.25))


def test_the_order_finding_example_multiplies_by_7():
    program = qbridge.loads(**_example("order_finding", "Qbit ** 4 -> Qbit ** 4", "times7"))
    found = Operator(qbridge.to_qiskit(program)).reverse_qargs().data
    assert [found[7 * x % 15, x] for x in range(1, 15)] == [1] * 14


def test_a_diagram_has_the_programs_own_names_and_the_circuit_keeps_its_own():
    path = EXAMPLES / "teleport.lq"
    labels = [line.split(":")[0].strip() for line in text_diagram(module_of(path), 500).split("\n")]
    assert {"message", "alice", "bob", "result", "z", "x"} <= set(labels)
    circuit = qbridge.from_lambdaq(path)
    assert [each.name for each in circuit.qregs + circuit.cregs] == ["q", "result", "scratch"]


def test_a_notebooks_diagram_of_a_loop_says_that_it_hides_assignments():
    text = main("Bit", "f 0", "f :: Bit -> Bit\nf b = if coin then f (not b) else b", LIBRARY)
    assert "classical assignments" in diagram_bundle(module_of(text))["text/plain"]
