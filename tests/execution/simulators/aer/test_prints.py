import pytest
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, amplitude_damping_error

import qbridge
from qbridge.execution.simulators.aer.experiment import prepare
from qbridge.execution.sweep import split_off_readout
from qbridge.ir import classical
from qbridge.ir.classical import Bits, bit
from qbridge.ir.instructions import Assign, Measure, Print, Reset, While
from qbridge.ir.operations import standard
from tests.support.corpus import EXAMPLES
from tests.support.random_modules import module_of

TILT = "define gate TILT as matrix { [0.6, -0.8; 0.8, 0.6] };"
IN_BLOCKS = """
qubit a = |0>; qubit b = |0>;
gate H => a; measure a => coin;
repeat 3 {
    gate X => b; measure b => v; print v;
    if coin == 1 { print coin; };
};
print v;
"""


@pytest.mark.parametrize("backend", ["aer", AerSimulator(max_parallel_shots=2)], ids=str)
def test_values_inside_loops_and_branches(backend):
    result = qbridge.run(IN_BLOCKS, backend=backend, shots=40, seed=1)
    coins = result.bits["coin"][:, 0]
    assert 5 < coins.sum() < 35
    assert result.printed == [[1, 1, 0, 1, 1, 1, 1] if coin else [1, 0, 1, 1] for coin in coins]
    assert [name for name, _ in result._lines[coins.argmax()]] == ["v", "coin"] * 3 + ["v"]


def test_qubits_give_their_probabilities_and_are_not_disturbed():
    text = "qubit q = |0>; gate H => q; print q; gate H => q; print q; measure q => v;"
    result = qbridge.run(text, shots=20)
    assert result.printed == [[{"0": 0.5, "1": 0.5}, {"0": 1.0}]] * 20
    assert result.counts == {"0": 20}


def test_probabilities_are_those_of_the_shot():
    text = f"qubit a = |0>; qubit b = |0>; {TILT} gate TILT => a; gate CNOT => a, b; print b;"
    result = qbridge.run(text + "measure a => v; print b; print v;", shots=30, seed=1)
    assert len(result.counts) == 2
    assert result.printed == [
        [{"0": 0.36, "1": 0.64}, {str(value): 1.0}, value] for value in result.bits["v"][:, 0]
    ]


@pytest.mark.parametrize("method", ["statevector", "stabilizer", "matrix_product_state"])
def test_qubit_zero_is_the_rightmost(method):
    body = [standard("x", 1), standard("h", 3), Print("r", None, (1, 2, 3))]
    result = qbridge.run(qbridge.Program(module_of(body, 4)), method=method, shots=2)
    assert result.printed == [[{"001": 0.5, "101": 0.5}]] * 2


def test_under_noise_a_shot_prints_its_own_state():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(amplitude_damping_error(0.5), ["x"])
    text = "qubit q = |0>; gate X => q; print q; measure q => v; print v; print q;"
    result = qbridge.run(text, noise=model, shots=30, seed=1)
    assert len(result.counts) == 2
    assert result.printed == [[{str(v): 1.0}, v, {str(v): 1.0}] for v in result.bits["v"][:, 0]]


def test_an_expression_in_an_unbounded_loop():
    n = Bits((1, 2, 3, 4))
    step = Assign(n.indices, classical.binary("add", n, classical.TRUE))
    square = Print("square", classical.binary("mul", classical.resize(n, 8), n))
    toss = (Reset(0), standard("h", 0), Measure(0, 0), step, square)
    module = module_of([While(classical.invert(bit(0)), toss)], 1, c=1, n=4)
    result = qbridge.run(qbridge.Program(module), shots=30, seed=1)
    tosses = result.bits["n"] @ [1, 2, 4, 8]
    assert tosses.max() > 2
    assert result.printed == [[i * i for i in range(1, count + 1)] for count in tosses]


def test_a_value_of_over_64_bits():
    body = [standard("x", 0), Measure(0, 69), Print("c", Bits(tuple(range(70)))), Measure(1, 69)]
    assert qbridge.run(qbridge.Program(module_of(body, 2, c=70)), shots=1).printed == [[2**69]]


def test_a_print_after_the_last_gate_does_not_slow_the_run():
    module, _ = split_off_readout(qbridge.load(EXAMPLES / "grover.toy")._module, None)
    assert prepare(module, [{}], 100, {}).fewest_shots is None


def ghz(width):
    fan = "".join(f"gate CNOT => r[0], r[{i}];" for i in range(1, width))
    return f"register r = {width}; gate H => r[0]; {fan}"


@pytest.mark.parametrize(
    ("text", "kind", "words"),
    [
        ("register r = 50; gate H => r;", qbridge.LimitError, "printing 50 qubits needs 250 PiB"),
        (ghz(50) + "gate T => r;", qbridge.LimitError, "printing 50 qubits needs 8 PiB"),
        (ghz(65), qbridge.UnsupportedError, "more than 64 qubits"),
    ],
    ids=["every outcome", "matrix product state", "past a word"],
)
def test_a_print_that_cannot_fit_is_refused_at_its_line(text, kind, words):
    with pytest.raises(kind, match=words) as raised:
        qbridge.run(f"{text}\nprint r;", shots=1)
    assert raised.value.line == 2


def test_a_wide_print_with_few_outcomes_runs():
    undone = "register r = 50; gate X => r[1]; gate H => r; gate H => r; print r;"
    assert qbridge.run(undone, shots=1).printed == [[{f"{2:050b}": 1}]]
    assert qbridge.run(ghz(64) + "print r;", shots=1).printed == [[{"0" * 64: 0.5, "1" * 64: 0.5}]]


def test_printed_lines_are_counted_before_loops_are_unrolled():
    text = "qubit q = |0>; measure q => v; repeat 1000 { repeat 1000 { print v; }; };"
    with pytest.raises(qbridge.LimitError, match="1,000,000 lines in each of 1,000,000 shots"):
        qbridge.run(text, shots=1_000_000)
    idle = f"qubit q = |1>; measure q => v; print v; repeat {10**30} {{ }};"
    assert qbridge.run(idle, shots=1).printed == [[1]]
