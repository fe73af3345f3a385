"""When integers are promoted and when they wrap."""

import warnings

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm3
from qiskit.circuit import Clbit, Parameter, Qubit
from qiskit.circuit.classical import expr, types

import qbridge
from tests.support.qasm3_programs import module_of, outcomes, outcomes_of

pytestmark = pytest.mark.filterwarnings("error::qbridge.QBridgeWarning")

KNOWN = 'bit[2] c = "11";'
MEASURED = "qubit[2] r; x r; bit[2] c = measure r;"


@pytest.mark.parametrize("start", [KNOWN, MEASURED], ids=["known", "measured"])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("i + 1", 4),
        ("i + i", 6),
        ("2 * i", 6),
        ("i * i - 10", -1),
        ("i ** 2", 9),
        ("(i + 1) / 2", 2),
        ("(i + 2) % 3", 2),
        ("i + 1 == 4", 1),
        ("i + 1 > 2", 1),
        ("1 - i < 0", 1),
        ("i + c", 6),
        ("uint[2](i + 1)", 0),
        ("uint[4](i + 1)", 4),
        ("uint[64](i) - 4 > 0", 1),
        ("~i", 0),
        ("i << 1", 2),
        ("int(i) << 1", 6),
        ("i | 4", 7),
        ("c ^ 4", 7),
        ("i ^ four", 7),
        ("i | int[2](c)", -1),
        ("~(i & ~1)", 1),
        ("(i ^ 1)[1]", 1),
        ("bit[2](c + 1)", 0),
    ],
)
def test_integers_are_promoted_whether_known_or_measured(start, text, expected):
    program = f"{start} uint[2] i = uint[2](c); int four = 4; output int[6] n; n = int({text});"
    assert outcomes(program, "n", dialect="qdk") == pytest.approx({(expected % 64,): 1})


def test_an_index_does_not_wrap():
    assert module_of("qubit[5] q; uint[2] i = 3; x q[i + 1];").body[0].qubits == (4,)
    ladder = module_of("qubit[5] q; for uint[2] i in [0:3] cx q[i], q[i + 1];")
    assert [each.qubits for each in ladder.body] == [(0, 1), (1, 2), (2, 3), (3, 4)]


@pytest.mark.parametrize("start", [KNOWN, MEASURED], ids=["known", "measured"])
@pytest.mark.parametrize("text", ["n = c + 1;", "n = uint[4](c + 1);", "n = uint[2]((c + 1) / 2);"])
def test_a_register_keeps_its_width_with_a_warning(start, text):
    with pytest.warns(qbridge.QBridgeWarning, match=r"around in bit\[2\]"):
        assert outcomes(f"{start} output uint[4] n; {text}", "n") == pytest.approx({(0,): 1})


@pytest.mark.parametrize("text", ["c += 1;", "c = c + 1;", "c = (c + 1) * 3 ^ 0;", "c *= c + 1;"])
def test_a_wrap_that_the_store_would_make_gives_no_warning(text):
    assert outcomes(f"{MEASURED} {text}", "c") == pytest.approx({(0,): 1})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("uint[2] i = 5;", "5 does not fit in uint"),
        ("for int[2] i in [0:2] rx(i) q;", "2 does not fit in int"),
        ("uint[64] i = 1; rx(i - 3) q;", "-2 wraps around in uint"),
    ],
)
def test_a_known_number_that_wraps_unasked_warns(text, words):
    with pytest.warns(qbridge.QBridgeWarning, match=words):
        module_of(f"qubit q; {text}")


def exported_counter():
    """Sets `c[0]` if 3 + 1 is 0, among each kind of statement that Qiskit writes."""
    circuit = QuantumCircuit(QuantumRegister(2, "q"), ClassicalRegister(1, "c"), [Qubit(), Clbit()])
    n = circuit.add_var("n", expr.lift(3, types.Uint(2)))
    circuit.add_var("f", 1.5)
    circuit.delay(circuit.add_stretch("gap"), 1)
    circuit.rzz(0.5, 1, 2)
    circuit.barrier()
    with circuit.box():
        circuit.reset(2)
    with circuit.for_loop([1, -3]) as i:
        circuit.rz(i, 2)
        circuit.break_loop()
    with circuit.switch(n) as case:
        with case(0, 1):
            circuit.store(expr.index(n, 0), True)
        with case(case.DEFAULT):
            circuit.measure(2, 1)
    with circuit.if_test(expr.equal(expr.add(n, 1), 0)) as otherwise:
        circuit.x(0)
    with otherwise:
        circuit.rz(0.5, 0)
    circuit.measure(0, 0)
    return circuit


def result_of(text):
    (((bit,), _),) = outcomes_of(qbridge.loads(text)._module, ["c"]).items()
    return bit


@pytest.mark.parametrize(
    "edit", [str, lambda text: "// saved\n" + text.replace("\n  ", " ").replace(" = ", "=")]
)
def test_qiskits_text_wraps_as_qiskit_does_and_says_so(edit):
    with pytest.warns(qbridge.QBridgeWarning, match=r"4 wraps around in uint\[2\], as in Qiskit"):
        assert result_of(edit(qasm3.dumps(exported_counter()))) == 1


def test_qiskits_text_is_known_with_inputs_and_once_rewritten_needs_no_warning():
    circuit = exported_counter()
    circuit.rz(2 * Parameter("θ"), 1)
    with pytest.warns(qbridge.QBridgeWarning, match="as in Qiskit"):
        rewritten = qbridge.dumps(qasm3.dumps(circuit), "qasm3")
    with warnings.catch_warnings(action="error"):
        assert "x q[0];" in qbridge.dumps(rewritten, "qasm3")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("uint[2] n;", "uint[2] n = 3;"),
        ("n = 3;", "n += 3;"),
        ("x q[0];", "x q[n - 3];"),
        ("rz(0.5) q[0];", "rz(n) q[0];"),
        ("rz(0.5) q[0];", "z q;"),
        ("OPENQASM 3.0;", "OPENQASM 3;"),
    ],
)
def test_text_that_qiskit_could_not_have_written_follows_the_specification(old, new):
    text = qasm3.dumps(exported_counter())
    assert old in text
    with pytest.warns(qbridge.QBridgeWarning, match="Qiskit would wrap it"):
        assert result_of(text.replace(old, new)) == 0
