"""OpenQASM 2, judged by Qiskit's reader."""

import math

import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import library
from qiskit.quantum_info import Operator

import qbridge
from qbridge.languages.openqasm.v2.library import LIBRARY
from qbridge.languages.openqasm.v2.syntax import GRAMMAR
from qbridge.parsing.cache.statement_cache import StatementCache
from tests.support.branches import assert_same_distribution, distribution
from tests.support.corpus import EXAMPLES, corpus_files
from tests.support.distributions import assert_distribution, on_aer
from tests.support.qiskit_circuits import static_circuits

HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[3];\nqreg r[3];\ncreg c[3];\n'
UNDECLARED = {"vqe_uccsd_n4.qasm": 225, "vqe_uccsd_n6.qasm": 2286}


def by_qiskit(text):
    return qasm2.loads(
        text,
        custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS,
        custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
    )


def flattened(circuit, wires=None):
    """The instructions, with definitions opened and a condition as its bits and their value."""
    wires = wires or {bit: circuit.find_bit(bit).index for bit in circuit.qubits + circuit.clbits}
    for each in circuit.data:
        operation, places = each.operation, [wires[bit] for bit in each.qubits + each.clbits]
        is_branch = operation.name == "if_else"
        if is_branch:
            tested, value = operation.condition
            yield (
                "if",
                [wires[bit] for bit in (tested if hasattr(tested, "size") else [tested])],
                value,
            )
        inner = operation.blocks[0] if is_branch else None
        if not each.is_standard_gate() and operation.name not in (
            "measure",
            "reset",
            "barrier",
            "delay",
        ):
            inner = inner or operation.definition
        if inner is None:
            yield operation.name, places, operation.params
        else:
            yield from flattened(inner, dict(zip(inner.qubits + inner.clbits, places, strict=True)))


def assert_as_qiskit(text):
    ours, theirs = qbridge.from_qasm2(text), by_qiskit(text)
    assert (ours.qregs, ours.cregs) == (theirs.qregs, theirs.cregs)
    assert list(flattened(ours)) == list(flattened(theirs))


def angle(expression):
    return qbridge.loads(f"{HEAD}rz({expression}) q[0];")._module.body[0].parameters[0]


def values(text):
    return distribution(qbridge.loads(HEAD + text)._module, range(3))


@pytest.mark.parametrize("path", corpus_files("openqasm2/*.qasm"))
def test_the_corpus_reads_as_in_qiskit(path):
    if path.name not in UNDECLARED:
        assert_as_qiskit(path.read_text(encoding="utf-8"))
        return
    with pytest.raises(qbridge.SourceError, match="'q'") as raised:
        qbridge.load(path)
    assert raised.value.line == UNDECLARED[path.name]


@pytest.mark.parametrize(
    "text",
    [
        "U(1, 2, 3) q[1]; CX q[2], r[0];",
        "h q; cx q, r; cx q[1], r; ccx q[0], r, q[2]; reset r; reset q[1];",
        "measure q -> c; measure r[2] -> c[0];",
        "barrier q[2], r, q[0]; barrier q, q[0]; barrier; qreg more[1]; barrier;",
        "if (c == 5) cx q[0], r[1]; if(c==1) x r;",
        "if (c == 2) reset q[0]; if(c==0) measure q[0] -> c[1];",
        "creg one[1]; if (one == 1) x q[0]; if (one == 0) x q[1];",
        "gate g(a,b) x,y { rz(a * b - 1) y; barrier x,y; cx y,x; U(a,0,-b^2) x; } g(1, 2) q, r;",
        "gate f(t) a { rx(t / 2) a; } gate g(t) a, b { f(-t) b; f(sin(t)) a; }; g(0.3) q[2], q[0];",
        "gate nothing() a { } nothing() q[0]; x() q[1];",
        "opaque device(a, b) x, y; device(1, pi) q[2], q[0];",
        "opaque delay(t) a; delay(160) q[1]; delay(20) r;",
        ';; h q[0] ; cx q [ 0 ] , // a comment; with { and "\n r[1], ; rz(1e-3,) q[0];// the end',
        "qreg none[0]; h none; barrier none, q;",
    ],
)
def test_each_statement_reads_as_in_qiskit(text):
    assert_as_qiskit(HEAD + text)
    assert GRAMMAR.parse("program", HEAD + text, 0, qbridge.Limits()).children


@pytest.mark.parametrize("name", LIBRARY)
def test_the_library_has_qiskits_matrices(name):
    gate = LIBRARY[name]
    arguments = ",".join(["2", "-0.7", "1.1", "0.4"][: gate.num_parameters])
    operands = ",".join(f"q[{i}]" for i in [3, 0, 4, 1, 2][: gate.num_qubits])
    text = f'OPENQASM 2.0; include "qelib1.inc"; qreg q[5]; {name}({arguments}) {operands};'
    assert Operator(qbridge.from_qasm2(text)) == Operator(by_qiskit(text))


def test_the_library_has_every_gate_of_qiskits():
    assert {*LIBRARY, "delay"} == {each.name for each in qasm2.LEGACY_CUSTOM_INSTRUCTIONS}


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1/2", 0.5), ("1-2-3", -4), ("2^3^2", 512), ("-2^2", -4), ("2^-1", 0.5), ("(-2)^2", 4),
        ("2^-1^2", 0.5), ("8/4/2", 1), ("1+2*3^2", 19), ("2*-3", -6), ("--1", 1), ("1.", 1),
        (".5e1", 5), ("1.0e-12", 1e-12), ("pi/19", math.pi / 19), ("sqrt(9)+ln(exp(2))", 5),
        ("sin(1)*cos(2)/tan(3)", math.sin(1) * math.cos(2) / math.tan(3)),
        ("asin(.1)+acos(.2)+atan(3)", math.asin(0.1) + math.acos(0.2) + math.atan(3)),
    ],
)  # fmt: skip
def test_arithmetic(expression, value):
    assert angle(expression) == value
    assert by_qiskit(f"{HEAD}rz({expression}) q[0];").data[0].params == [pytest.approx(value)]


def test_long_and_deep_expressions():
    assert angle("+".join(["1"] * 10_000)) == 10_000
    assert angle("-" * 10_001 + "(" * 150 + "1" + ")" * 150 + "^1" * 5_000) == -1


@pytest.mark.parametrize(
    ("text", "bits"),
    [
        ("x q[0]; measure q[0] -> c[0]; if(c==1) x q[1]; measure q -> c;", (1, 1, 0)),
        ("x q[0]; if(c==1) x q[1]; measure q -> c;", (1, 0, 0)),
        ("x q; if (c == 0) measure q -> c;", (1, 1, 1)),
        ("if (c == 8) x q; measure q -> c;", (0, 0, 0)),
        ("gate swap a,b { x a; } swap q[0], q[1]; measure q -> c;", (1, 0, 0)),
        ("x q[0]; gate x a { z a; } x q[1]; measure q -> c;", (1, 0, 0)),
        ("qreg x[1]; x x; measure x[0] -> c[2];", (0, 0, 1)),
    ],
)
def test_meaning(text, bits):
    assert_same_distribution(values(text), {bits: 1})


def test_a_definition_before_the_include_wins_too():
    text = 'gate h a { U(pi, 0, pi) a; } include "qelib1.inc"; qreg q[1]; h q;'
    assert Operator(qbridge.from_qasm2(text)) == Operator(library.XGate())


def test_the_callers_gate_gives_an_opaque_one_its_meaning():
    text, gates = "qreg q[1]; opaque root a; root q;", {"root": library.SXGate()}
    assert Operator(qbridge.from_qasm2(text, gates=gates)) == Operator(library.SXGate())
    with pytest.raises(qbridge.SourceError, match="does not match"):
        qbridge.from_qasm2("opaque root a, b;", gates=gates)


def test_includes(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "a;b.inc").write_text('include "inner.inc";\ngate two a { one a; one a; }')
    (tmp_path / "lib" / "inner.inc").write_text("gate one a { s a; }\nx q[1];")
    (tmp_path / "main.qasm").write_text(HEAD + 'x q[0]; include "lib/a;b.inc"; two q[2];')
    expected = QuantumCircuit(6)
    expected.x([0, 1])
    expected.z(2)
    assert Operator(qbridge.from_qasm2(tmp_path / "main.qasm")) == Operator(expected)
    with pytest.raises(qbridge.SourceError, match="include_path"):
        qbridge.from_qasm2(HEAD + 'include "inner.inc";')

    (tmp_path / "lib" / "inner.inc").write_text('\n\ninclude "a;b.inc";')
    with pytest.raises(qbridge.SourceError, match="cycle") as raised:
        qbridge.from_qasm2(HEAD + 'include "a;b.inc";', include_path=tmp_path / "lib")
    assert raised.value.file.endswith("inner.inc") and raised.value.line == 3


def test_the_example_runs():
    observed = on_aer(qbridge.from_qasm2(EXAMPLES / "ghz_qasm2.qasm"), ["c"])
    assert_distribution(observed, {(0,): 0.5, (7,): 0.5}, 2000)


@given(static_circuits(standard_only=True))
def test_what_qiskit_writes_reads_back(circuit):
    assert Operator(qbridge.from_qasm2(qasm2.dumps(circuit))).equiv(circuit)


@pytest.mark.parametrize("seed", range(8))
def test_what_cirq_writes_reads_back(seed):
    gates = {**cirq.testing.DEFAULT_GATE_DOMAIN, cirq.X**0.5: 1, cirq.Y**0.3: 1, cirq.CCZ: 3}
    circuit = cirq.testing.random_circuit(3, 6, 1, gates, random_state=seed)
    ours = Operator(qbridge.from_qasm2(cirq.qasm(circuit))).reverse_qargs()
    cirq.testing.assert_allclose_up_to_global_phase(ours.data, cirq.unitary(circuit), atol=1e-7)


def test_cirqs_feed_forward_reads_back():
    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(
        cirq.ry(1.0)(a), cirq.measure(a, key="m"), cirq.X(b).with_classical_controls("m"),
        cirq.measure(b, key="n"),
    )  # fmt: skip
    found = distribution(qbridge.loads(cirq.qasm(circuit))._module, range(2))
    assert found == pytest.approx({(0, 0): np.cos(0.5) ** 2, (1, 1): np.sin(0.5) ** 2})


_NUMBERS = st.sampled_from(
    ["0", "1", "2", "2", "01", "3", "8", "0.5", "2.", "1e2", "9e999", "9" * 400]
)
_SHAPES = [
    "x q[#];", "cx q[#], q[#];", "cx q[#],r;", "rz(-#) q[#];", "u3(#, pi/#, #^#) r[#];",
    "rz(#/(#*#)) q[#];", "rz(sqrt(#-#)+atan(#)) q;", "measure q[#] -> c[#];", "reset r[#];",
    "barrier q[#], r;", "if(c==#) rz(#) q[#];", "if (c == #) measure q -> c;", "delay(#) q[#];",
    "gate g# a, b { rz(#) a; rz(#) a; cx a, b; cx a, b; }", "gate x a { }", "g1 q[#], q[#];",
    "x q[#]", "x q[#]; // #;",
]  # fmt: skip


@st.composite
def _runs_of_one_shape(draw):
    pieces = draw(st.sampled_from(_SHAPES)).split("#")
    return [
        "".join(piece + draw(_NUMBERS) for piece in pieces[:-1]) + pieces[-1]
        for _ in range(draw(st.integers(1, 6)))
    ]


@given(st.lists(_runs_of_one_shape(), max_size=6))
def test_the_cached_route_equals_the_plain_one(runs):
    def outcome(statements):
        try:
            body = qbridge.loads(HEAD + "opaque delay(t) a;\n" + "\n".join(statements))._module.body
        except qbridge.QBridgeError as error:
            return str(error)
        return [
            (
                repr(each),
                getattr(getattr(each, "gate", None), "body", None) and repr(each.gate.body),
            )
            for each in body
        ]

    # The sound ones come first, so that each faulty one meets a step.
    statements = [each for run in runs for each in run]
    sound = [each for each in statements if not isinstance(outcome([each]), str)]
    for program in (sound + statements, sound):
        cached = outcome(program)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(StatementCache, "enabled", False)
            assert outcome(program) == cached
