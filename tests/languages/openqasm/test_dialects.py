"""Other tools' OpenQASM. Braket's and pytket's own matrices judge it in `tests/neighbours`."""

import re
import warnings
from operator import eq, ge, gt, le, lt, ne
from pathlib import Path

import cirq
import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit.classical import types
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, Statevector
from qiskit_ibm_runtime.circuit import MidCircuitMeasure, MidCircuitReset

import qbridge
from qbridge import ParseError, QBridgeWarning, SourceError, UnsupportedError
from qbridge.cli.main import main
from qbridge.languages.openqasm.dialects.choice import DIALECTS
from qbridge.languages.openqasm.dialects.well_known import AGREED, DISPUTED

pytestmark = pytest.mark.filterwarnings("error::qbridge.QBridgeWarning")

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[5];\ncreg c[3];\n'
THREE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[5] q;\nbit[3] c;\n'
BARE = "OPENQASM 3.0;\nqubit[2] q;\nbit[2] c;\n"
QUANTINUUM = 'OPENQASM 2.0;\ninclude "hqslib1.inc";\nqreg q[5];\ncreg c[3];\n'


def counts(text, **options):
    return set(qbridge.run(text, shots=8, seed=1, **options).counts)


def with_warnings(action):
    with warnings.catch_warnings(record=True, action="always") as seen:
        outcome = action()
    return outcome, [str(each.message) for each in seen if each.category is QBridgeWarning]


@pytest.mark.parametrize("head", [TWO, THREE], ids=["2", "3"])
def test_gates_that_all_agree_on_are_qiskits_with_one_warning(head):
    expected, lines = QuantumCircuit(5, 3), []
    for name, gate in get_standard_gate_name_mapping().items():
        if name in AGREED:
            angles, qubits = (
                [0.3, 1.1, -0.7, 2.3][: len(gate.params)],
                [3, 0, 4, 1][: gate.num_qubits],
            )
            expected.append(gate.base_class(*angles), qubits)
            arguments = f"({', '.join(map(str, angles))})" if angles else ""
            lines.append(f"{name}{arguments} {', '.join(f'q[{i}]' for i in qubits)};")
    circuit, said = with_warnings(lambda: qbridge.to_qiskit(head + "\n".join(lines * 2)))
    assert len(lines) > 45
    assert Operator(circuit).equiv(Operator(expected).power(2))
    assert len(said) == 1


@pytest.mark.parametrize("head", [TWO, THREE], ids=["2", "3"])
@pytest.mark.parametrize("name", DISPUTED)
def test_a_gate_that_tools_disagree_on_is_an_error_with_the_choices(head, name):
    with pytest.raises(SourceError, match="tools disagree") as raised:
        qbridge.loads(f"{head}{name} q[0];")
    assert DISPUTED[name] in raised.value.message


@pytest.mark.parametrize("head", [TWO, THREE, BARE, QUANTINUUM])
@pytest.mark.parametrize("name", ["v", "iswap", "U1q", "cnot"])
def test_a_files_own_definition_wins(head, name):
    circuit = qbridge.to_qiskit(f"{head}gate {name} a {{ U(0, 0, 0.5) a; }} {name} q[0];")
    assert np.isclose(Operator(circuit).data[1, 1], np.exp(0.5j))


@pytest.mark.parametrize("head", [TWO, THREE], ids=["2", "3"])
def test_a_definition_after_its_use_is_an_error(head):
    with pytest.raises(SourceError, match="before it is defined"):
        qbridge.loads(head + "iswap q[0], q[1]; gate iswap a, b { cx a, b; }")


@pytest.mark.parametrize("head", [TWO, THREE], ids=["2", "3"])
@pytest.mark.parametrize("dialect", [None, "strict"])
def test_no_hint_names_another_gate(head, dialect):
    names = {name for each in DIALECTS.values() for name in each.gates} - {"gphase", "CX"}
    for name in names | {name.upper() for name in names} - {"U", "CX", "GPHASE"}:
        try:
            with_warnings(lambda name=name: qbridge.loads(f"{head}{name} q[0];", dialect=dialect))
        except SourceError as error:
            proposed = re.search(r"did you mean '(\w+)'", error.hint or "")
            assert not proposed or proposed[1].lower() == name.lower()


@pytest.mark.parametrize(
    "text",
    [
        "version 3; qubit[2] q; rzz(1) q[0], q[1]",
        "version 1; qubits 2; iswap q[0], q[1]",
        "register r = 2; gate ISWAP => r[0], r[1];",
    ],
)
def test_no_hint_of_another_language_names_another_gate(text):
    with pytest.raises(SourceError, match="unknown") as raised:
        qbridge.loads(text)
    assert "did you mean" not in (raised.value.hint or "")


@pytest.mark.parametrize(
    "text",
    [
        TWO + "swap q[0], q[1];",
        TWO + "if (c[0] == 1) x q;",
        TWO + "c = 1;",
        TWO + "rz(1e-3) q;",
        TWO + "qreg Q[1];",
        TWO + "cx q[0], q[1],;",
        TWO + "gate g a { reset a; }",
        TWO.removeprefix("OPENQASM 2.0;"),
        QUANTINUUM,
        THREE + "sxdg q;",
        THREE + "rz(asin(1)) q;",
        THREE + "for i in [0:1] x q;",
        THREE + "def rx(qubit a) { reset a; }",
        THREE + "c[0] = measure_2 q[0];",
        THREE + 'include "qdk.inc";',
        THREE + "c = c + 1;",
        THREE + "c += 1;",
        THREE + "int n = -c;",
        THREE + "int n = 2 * c[0:1];",
        THREE + "bit[6] d = c ++ c;",
        THREE + "def f(qubit[2] a) { } f(q[0:0] ++ q[2:2]);",
        THREE + "def f(const array[int, 2] a) { }",
        THREE + "def f(qubit a) { x a; } f q[0];",
        THREE + "int h = 1;",
        BARE + "cnot q[0], q[1];",
    ],
)
def test_strict_refuses_what_only_tools_allow(text):
    qbridge.loads(text)
    with pytest.raises(SourceError):
        qbridge.loads(text, dialect="strict")


def test_strict_takes_the_specifications_own_spellings():
    text = """
    bit[2] d; let both = c ++ d; let ends = q[0:0] ++ q[4:4];
    array[int, 1] a = {1}; array[int, 2] b = a ++ a;
    def f(qubit r, int h) { if (h == 1) x r; }
    f(ends[1], b[1]);
    d[0] = measure q[4];
    c = bit[3](uint[3](uint[2](d) + d[0] + 3));
    """
    assert qbridge.run(THREE + text, dialect="strict", shots=2).counts == {"01 101": 2}


def test_a_register_runs_downwards_only_by_a_step():
    text = THREE + 'bit[4] n = "1101"; c = n[-1:-3];'
    with pytest.raises(SourceError, match=re.escape("as in [-1:-1:-3]")):
        qbridge.loads(text)
    assert qbridge.run(text.replace("-1:", "-1:-1:"), shots=1).bits["c"].tolist() == [[1, 1, 0]]


def test_strict_reads_the_examples_and_keeps_a_pragma_as_text():
    for path in (Path(__file__).parents[3] / "examples").glob("*.qasm"):
        qbridge.load(path, dialect="strict")
    text = THREE + "#pragma braket noise bit_flip(1.0) q[0]\n"
    assert "bit_flip(1.0) q[0]" in qbridge.dumps(text, "qasm3", dialect="strict")


def test_a_wrong_dialect_is_an_error(tmp_path, capsys):
    with pytest.raises(SourceError, match="did you mean 'braket'"):
        qbridge.loads(THREE, dialect="bracket")
    (tmp_path / "a.qasm").write_text(TWO)
    with pytest.raises(SystemExit, match="1"):
        main(["check", "--dialect", "braket", str(tmp_path / "a.qasm")])
    assert "Braket writes OpenQASM 3" in capsys.readouterr().err


WRAPS = "uint[2] n; n = 3; if (n + 1 == 0) { x q[0]; }"
ORDER = '#pragma braket unitary([[1, 0], [0, 1]]) q[0]\nc = "01"; if (c[0]) U(pi, 0, 0) q[0];'
PHASE = "gate g a { U(pi, 0, pi) a; } U(pi / 2, 0, 0) q[0]; "
PHASE += "pow(2) @ ctrl @ g q[0], q[1]; U(-pi / 2, 0, 0) q[0];"


@pytest.mark.parametrize(
    ("text", "vendor", "theirs", "strict"),
    [
        (THREE + WRAPS, "qiskit", 1, 0),
        (BARE + ORDER, "braket", 0, 1),
        (BARE + PHASE, "qiskit", 0, 1),
    ],
)
def test_where_readings_differ_a_valid_file_keeps_its_meaning_and_warns(
    text, vendor, theirs, strict
):
    def first_qubit(dialect):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", qbridge.LossWarning)
            return qbridge.run(text + " bit r = measure q[0];", shots=1, dialect=dialect).bits["r"][
                0, 0
            ]

    assert (first_qubit(vendor), first_qubit("strict")) == (theirs, strict)
    bit, said = with_warnings(lambda: first_qubit(None))
    assert bit == strict
    assert [f"dialect='{vendor}'" in each for each in said] == [True]


def test_brakets_own_text_has_its_order_of_bits_with_a_warning():
    text = BARE + 'i q; c = "01"; if (c[1]) x q[0]; c[0] = measure q[0]; c[1] = measure q[1];'
    with pytest.warns(QBridgeWarning, match="read in Braket's way"):
        assert counts(text) == {"01"}


@pytest.mark.parametrize(
    ("pragma", "kind", "words"),
    [
        ("unitary([[1, 1], [0, 1]]) q[0]", SourceError, "not unitary"),
        ("unitary([[1, 0], [0, 1]]) q", SourceError, "acts on 1 qubit"),
        ("unitary([[1, 0, 0], [0, 1, 0], [0, 0, 1]]) q", SourceError, "square"),
        ("noise bit_flip(1.5) q[0]", SourceError, "from 0 to 1"),
        ("noise pauli_channel(0.5, 0.5, 0.5) q[0]", SourceError, "more than 1"),
        ("noise bit_flop(0.1) q[0]", SourceError, "'bit_flip'"),
        ("noise two_qubit_dephasing(0.1) q[0], q[0]", SourceError, "twice"),
        ("noise kraus([[1, 0], [0, 0]]) q[0]", SourceError, "preserve"),
        ("verbatim", SourceError, "a box must follow"),
        ("teleport q[0]", ParseError, "expected"),
    ],
)
def test_a_pragma_of_brakets_is_never_dropped(pragma, kind, words):
    with pytest.raises(kind, match=words) as raised:
        qbridge.loads(f"{BARE}#pragma braket {pragma}\n")
    assert raised.value.line == 4


@pytest.mark.parametrize("result", ["state_vector", "amplitude '01'", "expectation z(q[0])"])
def test_results_that_no_shot_gives_are_refused_by_a_run_and_leave_the_state_alone(result):
    text = f"{BARE}vi q[0];\n#pragma braket result sample x(q[0])\n#pragma braket result {result}\n"
    with pytest.raises(UnsupportedError, match="no shot gives"):
        qbridge.run(text)
    assert qbridge.statevector(text) == pytest.approx([0.5 - 0.5j, 0.5 + 0.5j, 0, 0])
    assert qbridge.estimate(text, "Y0").values == pytest.approx(1)


def test_brakets_channels_reach_cirq_as_its_own():
    text = BARE + "#pragma braket noise generalized_amplitude_damping(0.3, 0.85) q[1]\n"
    gates = [each.gate for each in qbridge.to_cirq(text).all_operations()]
    assert cirq.generalized_amplitude_damp(p=0.85, gamma=0.3) in gates


def test_autoqasms_subroutines_use_a_register_that_is_declared_later():
    text = "OPENQASM 3.0; def f(int[32] k) { x __qubits__[k]; } qubit[3] __qubits__; f(1);"
    assert counts(text) == {"010"}


WORDS = st.recursive(
    st.sampled_from(["c", "d", "c[1]", "3", "0"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["+", "-", "*", "&", "|", "^"]), inner).map(" ".join),
        st.tuples(inner, st.sampled_from(["<< d", ">> c", "<< 2", "** d", "** 2"])).map(
            lambda x: "(({}) {})".format(*x)
        ),
        inner.map("(~({}))".format),
    ),
    max_leaves=4,
).filter(lambda word: word.count("**") + word.count("<<") < 2)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(WORDS, st.integers(0, 7), st.integers(0, 3))
def test_quantinuums_arithmetic_is_pythons_in_the_low_bits(word, c, d):
    ones = "".join(f"x q[{i}];" for i in range(5) if (c | d << 3) >> i & 1)
    reads = "".join(f"measure q[{i}] -> {'c' if i < 3 else 'd'}[{i % 3}];" for i in range(5))
    result = qbridge.run(f"{QUANTINUUM}creg d[2]; creg r[6]; {ones}{reads} r = {word};", shots=1)
    expected = eval(word.replace("c[1]", str(c >> 1 & 1)), {"c": c, "d": d}) % 64  # noqa: S307
    assert result.bits["r"][0] @ (1 << np.arange(6)) == expected


@pytest.mark.parametrize("start", ["c = 5;", "x q; measure q[0] -> c[0]; measure q[1] -> c[2];"])
@pytest.mark.parametrize(
    ("word", "expected"),
    [("(c << 33) >> 32", 10), ("(c << 29) >> 30", 2), ("(c << 61) >> 62", 62), ("c % 3", 2)],
)
def test_quantinuum_computes_in_64_signed_bits(start, word, expected):
    result = qbridge.run(f"{QUANTINUUM}creg r[6]; {start} r = {word};", shots=1)
    assert result.bits["r"][0] @ (1 << np.arange(6)) == expected


@pytest.mark.parametrize(
    ("sign", "compare"), {"==": eq, "!=": ne, "<": lt, "<=": le, ">": gt, ">=": ge}.items()
)
def test_every_comparison(sign, compare):
    tests = "".join(
        f"if (c {sign} {number}) r[{i}] = 1;\n" for i, number in enumerate([4, 5, 6, 99])
    )
    result = qbridge.run(f"{QUANTINUUM}creg r[4]; c = 11 / 2;\n{tests}", shots=1)
    assert result.bits["r"][0].tolist() == [compare(5, n) for n in (4, 5, 6, 99)]


@pytest.mark.parametrize("call", ["c = add_one(c);", "log(c);", "if (c == 1) c, c = f(c, 1);"])
def test_a_wasm_call_is_refused_by_name(call):
    with pytest.raises(UnsupportedError, match="WASM") as raised:
        qbridge.loads(f"{QUANTINUUM}extern [32] = add_one([32]);\n{call}")
    assert raised.value.line == 6


def lopsided():
    circuit = QuantumCircuit(3)
    circuit.u(0.3, 1.1, 2.0, 0)
    circuit.h(2)
    circuit.cx(0, 1)
    circuit.crz(0.7, 2, 1)
    circuit.ccx(2, 0, 1)
    return circuit


@pytest.mark.parametrize("basis", [("U",), ("U", "h", "cx", "crz", "ccx")])
def test_qiskits_export_with_no_include(basis):
    text = qasm3.dumps(lopsided(), includes=(), basis_gates=basis)
    told, said = with_warnings(lambda: qbridge.to_qiskit(text))
    assert said
    assert Operator(told).equiv(lopsided())
    assert Operator(qbridge.to_qiskit(text, dialect="qiskit")).equiv(lopsided())


def test_qiskits_initialize_and_its_complex_arguments():
    amplitudes = np.array([0.5, -0.5j, 0.1 + 0.7j, 0])
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.initialize(amplitudes)
    assert Statevector(qbridge.to_qiskit(qasm2.dumps(circuit))).equiv(amplitudes)
    old = THREE + "gate initialize(a) _gate_q_0 { reset _gate_q_0; x _gate_q_0; }"
    old += "h q[1]; initialize(1j) q[1];"
    assert counts(old + "c[1] = measure q[1];") == {"010"}
    for head in TWO, THREE:
        with pytest.raises(SourceError, match="complex"):
            qbridge.loads(head + "gate g(a) b { rz(a) b; } g(0.5j) q;")


def test_qiskits_measure_2_and_reset_2():
    circuit = QuantumCircuit(1, 1)
    circuit.append(MidCircuitMeasure(), [0], [0])
    circuit.append(MidCircuitReset(), [0])
    known = {
        "measure_2": qasm3.DefcalInstruction("measure_2", 0, 1, types.Bool()),
        "reset_2": qasm3.DefcalInstruction("reset_2", 0, 1, None),
    }
    assert qbridge.to_qiskit(qasm3.dumps(circuit, implicit_defcals=known)) == circuit


def test_old_qiskits_gates_of_any_width():
    calls = "x q; mcx_gray q[0], q[1], q[2], q[3]; mcx_gray q[3], q[0], q[1]; mcx_gray q[0], q[4];"
    assert counts(TWO.replace("creg c[3];", "") + calls, dialect="qiskit") == {"00111"}


def test_pennylanes_gphase_has_its_sign_once():
    text = TWO + "gphase(0.5) q[0], q[1]; gphase(0.25) ; gphase(1) q;"
    assert qbridge.statevector(text, dialect="pennylane")[0] == pytest.approx(np.exp(-1.75j))
    assert len(with_warnings(lambda: qbridge.loads(text))[1]) == 1


def test_qdks_include():
    text = THREE + 'include "qdk.inc"; rxx(pi) q[0], q[1]; c[0] = mresetz_checked(q[1]) == 1;'
    assert counts(text + "c[1] = measure q[1];") == {"001"}
    with pytest.raises(UnsupportedError, match="postselectz"):
        qbridge.loads(text + "postselectz(0, q[0]);")


def test_a_memory_experiment_from_stim_has_no_detection():
    code = stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=2)
    result = qbridge.run(code.to_qasm(open_qasm_version=3), shots=10, seed=1)
    assert result.bits["rec"].any()
    assert not result.bits["dets"].any()
