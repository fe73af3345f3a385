"""What each production of the toy language means."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.quantum_info import Operator, random_unitary

import qbridge
from qbridge.ir.classical import Bits
from qbridge.ir.gates import DefinedGate
from qbridge.ir.instructions import For, Print
from qbridge.ir.walk import walk
from qbridge.languages.toy.reading.parser import GRAMMAR
from qbridge.parsing.cache.statement_cache import StatementCache
from tests.support.branches import assert_same_distribution, distribution


def module_of(text, **options):
    return qbridge.loads(text, "toy", **options)._module


def outcomes(text):
    """The exact chance of each tuple of the variables' values."""
    module = module_of(text)
    return {
        tuple(
            sum(bits[bit] << i for i, bit in enumerate(register.indices))
            for register in module.bit_registers
        ): chance
        for bits, chance in distribution(module, range(module.num_bits)).items()
    }


def matrix_of(entries):
    return (
        module_of(f"qubit q = |0>; define gate G as matrix {{ [{entries}] }}; gate G => q;")
        .body[0]
        .gate.matrix
    )


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("qubit a = |0>; qubit b = |1>; measure a, b => v;", (2,)),
        ("register r = 3; gate X => r[0]; gate x => r[1]; measure r => v;", (3,)),
        ("register r = 3; gate X => r; measure r[2] => v;", (1,)),
        ("register r = 2; qubit a = |1>; measure r, a, r[0] => v;", (4,)),
        ("register a = 2; register b = 2; gate X => a[1]; gate CX => a, b; measure b => v;", (2,)),
        ("qubit a = |1>; register b = 3; gate CNOT => a, b; measure b => v;", (7,)),
        ("qubit a=|1>;measure a=>v;if v==1{gate X=>a;}measure a=>w;#no newline", (1, 0)),
        ("qubit gate = |1>; measure gate => measure; # λ ⟩ ; { \"", (1,)),
        ("qubit a # a comment; inside\n = |1>;; measure a => v;", (1,)),
        # A condition is tested once, and a value that does not fit never matches.
        ("qubit a = |1>; qubit b = |0>; measure a => v;"
         "if v == 1 { gate X => a; measure a => v; gate X => b; }; measure b => w;", (0, 1)),
        ("qubit a = |1>; measure a => v; if v == 3 { gate X => a; }; measure a => w;", (1, 1)),
        ("register r = 2; gate X => r[1]; measure r => v; if v == 2 { gate X => r[0]; };"
         "if v == 1 { gate X => r[1]; }; measure r => v;", (3,)),
        # Variables are global, start at 0 and are as wide as their widest measurement.
        ("qubit a = |1>; measure a => v; if v == 0 { measure a => w; }; if w == 0 { gate X => a; };"
         "measure a => u;", (1, 0, 0)),
        ("register r = 3; gate X => r; measure r => v; measure r[0] => v;", (1,)),
        ("register r = 2; gate X => r; measure r[0] => v; if v == 1 { measure r => v; };", (3,)),
        ("register r = 2; gate X => r; repeat 2 { measure r[0] => v; if v == 1 { gate X => r[1]; };"
         "measure r => v; };", (3,)),
        ("qubit a = |0>; repeat 3 { repeat 5 { gate X => a; }; }; measure a => v;", (1,)),
        ("qubit a = |0>; repeat 0 { gate X => a; }; repeat 2 { }; measure a => v;", (0,)),
        # Local qubits are fresh on each pass and in each call.
        ("repeat 2 { qubit a = |0>; gate X => a; measure a => v; };", (1,)),
        ("repeat 2 { register r = 2; gate X => r[1]; measure r => v; };", (2,)),
        ("register r = 2; define gate G for p { qubit one = |1>; gate CNOT => one, p; };"
         "gate G => r; measure r => v;", (3,)),
        ("qubit a = |0>; repeat 1 { gate X => a; qubit a = |0>; gate X => a; gate X => a; };"
         "measure a => v;", (1,)),
        # A body takes a register if it indexes it, or passes it to one that does.
        ("register r = 3; define gate G for p { gate X => p; } gate G => r; measure r => v;", (7,)),
        ("register r = 3; define gate G for p { gate X => p[1]; }; gate G => r;"
         "measure r => v;", (2,)),
        ("register r = 3; define gate G for p { gate X => p[0]; gate X => p; };"
         "define gate F for s { gate G => s; }; gate F => r; measure r => v;", (6,)),
        ("register r = 3; define gate G for p { gate X => p[1]; }; gate G => r[0], r[2];"
         "measure r => v;", (4,)),
        ("register r = 2; define gate A for p { define gate B for s { gate CNOT => p[0], s; };"
         "gate X => p[0]; gate B => p[1]; }; gate A => r; measure r => v;", (3,)),
        ("qubit a = |1>; register r = 2; define gate G for p { gate CNOT => a, p; };"
         "gate G => r[1]; measure r => v;", (2,)),
        ("qubit a = |0>; qubit b = |0>; define gate G for p { gate X => p; gate X => a; };"
         "gate G => a; gate G => b; measure a, b => v;", (3,)),
        ("register s = 1; register r = 3; gate X => r; gate X => s;"
         "define gate M for p { gate I => p[0]; measure p => v; } gate M => s; gate M => r;", (7,)),
        ("register r = 2; gate X => r[0]; define gate CLEAR for p { measure p => v;"
         "if v == 1 { gate X => p; }; }; gate CLEAR => r; measure r => w;", (0, 0)),
        # A definition hides a built-in gate from there on, and only in its block.
        ("register r = 3; gate X => r[0]; define gate X for p { gate Z => p; }; gate X => r[1];"
         "gate x => r[2]; measure r => v;", (5,)),
        ("register r = 2; repeat 1 { define gate X as matrix { [1, 0; 0, 1] } gate X => r[0]; }"
         "gate X => r[1]; measure r => v;", (2,)),
    ],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore:.*never matches")
def test_a_program_has_its_one_outcome(text, values):
    assert_same_distribution(outcomes(text), {values: 1})
    assert GRAMMAR.parse("program", text, 0, qbridge.Limits()).children


@pytest.mark.parametrize(
    ("name", "gate"),
    [
        ("I", library.IGate()), ("H", library.HGate()), ("X", library.XGate()),
        ("Y", library.YGate()), ("Z", library.ZGate()), ("S", library.SGate()),
        ("T", library.TGate()), ("SDG", library.SdgGate()), ("tdg", library.TdgGate()),
        ("CNOT", library.CXGate()), ("cX", library.CXGate()), ("CZ", library.CZGate()),
        ("SWAP", library.SwapGate()), ("Toffoli", library.CCXGate()), ("CCX", library.CCXGate()),
    ],
)  # fmt: skip
def test_built_in_gates_are_qiskits(name, gate):
    qubits = [2, 0, 1][: gate.num_qubits]
    expected = QuantumCircuit(3)
    expected.append(gate, qubits)
    targets = ", ".join(f"r[{qubit}]" for qubit in qubits)
    assert qbridge.from_toy(f"register r = 3; gate {name} => {targets};").data[0].operation == gate
    assert Operator(qbridge.from_toy(f"register r = 3; gate {name} => {targets};")) == Operator(
        expected
    )


@pytest.mark.parametrize(
    ("entry", "value"),
    [
        ("1/2i * 2", 1j),
        ("0.6-0.8i", 0.6 - 0.8j),
        ("3/5 + 4/5i", 0.6 + 0.8j),
        ("(3 + 4i) / (4 + 3i)", (3 + 4j) / (4 + 3j)),
        ("(1 + 2 - 2) i", 1j),
        ("2i * 0.5i", -1),
        ("1 - 2 - 3 + 5", 1),
        ("8 / 4 / 2", 1),
        ("1 + 2 * -1", -1),
        ("-7 % 3", -1),
        ("7 % -3", 1),
        ("5.5 % 1.5i", 1j),
        ("- - +1", 1),
        ("-(2 - (3))", 1),
    ],
)
def test_arithmetic(entry, value):
    assert matrix_of(f"1, 0; 0, {entry}")[1, 1] == pytest.approx(value, abs=1e-15)


def test_the_first_target_of_a_matrix_is_the_most_significant():
    text = """register r = 3;
        define gate G as matrix { [1,0,0,0; 0,1,0,0; 0,0,0,-1i; 0,0,1i,0] };
        gate G => r[2], r[0];"""
    expected = QuantumCircuit(3)
    expected.cy(2, 0)
    assert Operator(qbridge.from_toy(text)) == Operator(expected)


def test_a_matrix_of_three_qubits_keeps_every_digit():
    unitary = random_unitary(8, seed=1).data
    rows = ";".join(",".join(f"{z.real:.30f} + {z.imag:.30f}i" for z in row) for row in unitary)
    text = f"register r = 3; define gate G as matrix {{ [{rows}] }}; gate G => r[2], r[1], r[0];"
    assert np.array_equal(Operator(qbridge.from_toy(text)).data, unitary)


def test_a_rounded_matrix_becomes_the_nearest_unitary():
    from scipy.linalg import polar

    assert np.allclose(
        matrix_of("0.707, 0.707; 0.707, -0.707"), library.HGate().to_matrix(), atol=1e-15
    )
    nearest, _ = polar(np.array([[0.87, -0.5j], [0.5, 0.866j]]))
    assert np.allclose(matrix_of("0.87, -0.5i; 0.5, 0.866i"), nearest, atol=1e-14)


def test_loops_and_unitary_bodies_stay_folded():
    gates = "".join(
        f"define gate G{i + 1} for p {{ gate G{i} => p; gate G{i} => p; }};" for i in range(60)
    )
    text = f"qubit q = |0>; define gate G0 for p {{ gate T => p; }}; {gates}"
    (loop,) = module_of(text + "repeat 1000000 { repeat 1000000 { gate G60 => q; }; };").body
    assert isinstance(loop, For) and loop.values == range(1_000_000)
    assert isinstance(loop.body[0].body[0].gate, DefinedGate)


def test_prints_stay_where_they_are_written():
    module = module_of(
        "register r = 2; measure r => v; repeat 2 { if v == 0 { print v; }; print r; };"
    )
    prints = [(p.name, p.value, p.qubits) for p in walk(module.body) if isinstance(p, Print)]
    assert prints == [("v", Bits((0, 1)), ()), ("r", None, (0, 1))]


def test_registers_keep_their_order_and_local_ones_give_way():
    program = qbridge.loads(
        "repeat 1 { qubit a = |0>; qubit v = |0>; }; register a = 2; measure a => v;", "toy"
    )
    assert list(program.qubit_registers.items()) == [("a_1", 1), ("v_1", 1), ("a", 2)]
    assert program.bit_registers == {"v": 2}


def test_the_callers_gates_can_be_used():
    circuit = qbridge.from_toy("qubit q = |0>; gate ROOT => q;", gates={"ROOT": library.SXGate()})
    assert Operator(circuit) == Operator(library.SXGate())


def test_deep_and_long_programs_below_the_limits():
    blocks = "repeat 1 { if v == 0 {" * 50 + "gate X => a;" + "} }" * 50
    assert outcomes(f"qubit a = |0>; measure a => v; {blocks} measure a => v;") == {(1,): 1}
    assert matrix_of(f"1, 0; 0, {'1 - 1 + ' * 5000} 1i")[1, 1] == 1j


_INDICES = st.sampled_from(["0", "1", "2", "3", "01", "10", "1.0", "9" * 30])
_TARGETS = st.sampled_from(["r", "a", "p", "s1", "s2"]) | st.builds(
    "{}[{}]".format, st.sampled_from(["r", "r", "r", "p", "s1", "s2"]), _INDICES
)
_STATEMENTS = st.recursive(
    st.one_of(
        st.builds("gate {} => {};".format, st.sampled_from(["X", "G"]), _TARGETS),
        st.builds("gate RX({} / {}) => {};".format, _INDICES, _INDICES, _TARGETS),
        st.sampled_from(["gate X => r_1;", "qubit r_1 = |0>;", "gate P(pi) => a;", "let pi = 3;"]),
        st.builds("gate X =>  r[{}] ;".format, _INDICES),
        st.builds("gate CNOT => {}, {};".format, _TARGETS, _TARGETS),
        st.builds("gate CNOT => r[{}], r[{}];".format, _INDICES, _INDICES),
        st.sampled_from(["register r = 2;", "measure r => v;", "# ; {\n", "gate X => r[0]"]),
    ),
    lambda inner: st.builds(
        "{} {{ {} }}".format,
        st.sampled_from(["repeat 2", "define gate G for p", "define gate X for r"]),
        st.lists(inner, max_size=5).map("\n".join),
    ),
)


@given(st.lists(_STATEMENTS, max_size=12))
def test_the_cached_route_equals_the_plain_one(statements):
    def described(block):
        return [
            (repr(each), described(getattr(getattr(each, "gate", None), "body", ())))
            for each in walk(block)
        ]

    def outcome(text):
        try:
            return described(module_of(text).body)
        except qbridge.QBridgeError as error:
            return str(error)

    head = "register r = 3; qubit a = |0>; register s1 = 3; register s2 = 11;\n"
    # With the faulty statements left out too, since a fault hides the instructions.
    sound = [each for each in statements if not isinstance(outcome(head + each), str)]
    for text in (head + "\n".join(statements), head + "\n".join(sound)):
        cached = outcome(text)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(StatementCache, "enabled", False)
            assert outcome(text) == cached
