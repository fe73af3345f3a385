"""Faults in OpenQASM 2. `§` marks where the error must point."""

import pytest

import qbridge
from qbridge import LimitError, ParseError, SourceError

HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[2];\n'


def assert_fault(marked, kind, words, **options):
    with pytest.raises(qbridge.QBridgeError) as raised:
        qbridge.loads(marked.replace("§", ""), "qasm2", **options)
    fault, before = raised.value, marked[: marked.index("§")].split("\n")
    assert (type(fault), fault.line, fault.column) == (kind, len(before), len(before[-1]) + 1), (
        fault
    )
    assert words in f"{fault.message} {fault.hint}" and len(fault.errors) == 1, fault


@pytest.mark.parametrize(
    ("marked", "words"),
    [
        ("h q[0]§\nx q[1];", "missing ';'"),
        ("h q[0];\nh q[1]§", "missing ';'"),
        ("gate g a { h a§ }\ng q;", "missing ';'"),
        ("qreg r[2]§\nh r;\nx r;", "missing ';'"),
        ("gate g a §{ h a;\nh q;", "never closed"),
        ("cx q[0] §q[1];", "expected ',' or ';'"),
        ("h q[§-1];", "a whole number"),
        ("h q[0]; h q[1§.0];", "']'"),
        ("rz(1 +§) q;", "expected a value"),
        ("rz(2*§*3) q;", "'^'"),
        ("rz(2§pi) q;", "2*pi"),
        ("measure q§;", "measure q[0] -> c[0];"),
        ("rz(§π) q;", "write 'pi'"),
        ("qreg §gate[1];", "a name"),
        ("gate g(§pi) a { }", "a name"),
        ("gate g a { §measure a -> c; }", "a gate or a barrier"),
        ("if (c == 1) §{ x q; }", "one operation"),
        ("§/* a comment */", "'//'"),
        ("§OPENQASM 2.0;", "must come first"),
        ("Measure q §-> c;", "case-sensitive"),
        ("qubit§[2] r;", "OpenQASM 3"),
        ("c§[0] = measure q[0];", "OpenQASM 3"),
        ('include §"open.inc;', "in quotes"),
    ],
)
def test_syntax_errors(marked, words):
    assert_fault(HEAD + marked, ParseError, words)


@pytest.mark.parametrize(
    ("marked", "words"),
    [
        ("§H q[0];", "case-sensitive: did you mean 'h'"),
        ("§CNOT q[0], q[1];", "calls it 'cx'"),
        ('include §"stdgates.inc";', "library of OpenQASM 3"),
        ("§q q[0];", "a register, not a gate"),
        ("h §r[0];", "unknown quantum register 'r'"),
        ("h q[1];\nh q[§2];", "out of range"),
        ("h §c[0];", "a quantum register is needed"),
        ("measure q[0] -> §q[1];", "a classical register is needed"),
        ("if (§q == 1) x q;", "a classical register is needed"),
        ("measure q[0] -> c[1];\nmeasure q[0] -> c[§2];", "out of range"),
        ("measure q -> §c[0];", "two whole registers"),
        ("cx q[0], q[1];\ncx q[1], §q[1];", "'q[1]' is used twice"),
        ("cx q[1], §q;", "used twice"),
        ("if (c == 9) cx q[1], §q[1];", "used twice"),
        ("qreg r[3]; cx q, §r;", "differ in size"),
        ("cx §q[0];", "acts on 2 qubits, but is given 1"),
        ("§rz q[0];", "takes 1 parameter, but is given 0"),
        ("rz§(0,5) q[0];", "decimal comma"),
        ("rz(§theta) q[0];", "unknown parameter 'theta'"),
        ("rz(§PI) q[0];", "did you mean 'pi'"),
        ("rz(§log(2)) q[0];", "unknown function"),
        ("rz(1/1) q[0];\nrz(1§/0) q[0];", "division by zero"),
        ("rz(§ln(0)) q[0];", "no finite real result"),
        ("rz((-1)§^0.5) q[0];", "no finite real result"),
        ("rz(9^9§^9^9) q[0];", "no finite real result"),
        ("rz(1/1e111) q[0];\nrz(1/§1e999) q[0];", "too large"),
        ("creg §q[1];", "declared twice"),
        ("gate g a { } opaque §g a;", "declared twice"),
        ("gate §U a { }", "built into"),
        ("gate g(a) §a { }\ng(1) q;", "declared twice"),
        ("gate g a { §g a; }\ng q;", "calls itself"),
        ("gate g a { h §q; }", "not a qubit of the gate"),
        ("gate g a { h a[§0]; }", "takes no index"),
        ("gate g(t) a { rz(§s) a; }", "unknown parameter"),
        ("gate g a, b { cx a, §a; }", "used twice"),
        ('include §"missing.inc";\nfrom_there q;', "cannot find"),
    ],
)
def test_errors_of_meaning(marked, words):
    assert_fault(HEAD + marked, SourceError, words)


def test_a_missing_include_is_one_error_by_the_specification():
    assert_fault(
        "OPENQASM 2.0;\nqreg q[1];\n§h q;\nx q;",
        SourceError,
        'add include "qelib1.inc";',
        dialect="strict",
    )


def test_another_version_is_refused():
    assert_fault("OPENQASM §2.1;", ParseError, "the version 2.0")


def test_independent_faults_are_reported_together():
    with pytest.raises(SourceError) as raised:
        qbridge.loads(HEAD + "h r;\nh q[;\ngate g a {\nf a;\nh b;\n}\nh q[7];")
    assert [error.line for error in raised.value.errors] == [5, 6, 8, 9, 11]


@pytest.mark.parametrize(
    ("marked", "limit"),
    [
        ("qreg r[§100000000000];", "qubits"),
        ("creg d[§100000000000];", "bits"),
        (f"if (c == §{'9' * 2000}) x q;", "integer_bits"),
        (f"rz({'(' * 200}§(1){')' * 200}) q;", "nesting"),
        (
            "gate g0 a { }"
            + "".join(f"gate {'§' * (i == 199)}g{i + 1} a {{ g{i} a; }}" for i in range(200)),
            "nesting",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_limits(marked, limit):
    assert_fault(HEAD + marked, LimitError, f"'{limit}'")


@pytest.mark.parametrize(
    "statement", ["h r;", "barrier r;", "if (c == 0) reset r;", "if (c == 9) h r;"]
)
def test_whole_registers_count_against_the_instructions(statement):
    with pytest.raises(LimitError, match="instructions"):
        qbridge.loads(HEAD + "qreg r[500];" + statement * 50, limits={"instructions": 1000})
