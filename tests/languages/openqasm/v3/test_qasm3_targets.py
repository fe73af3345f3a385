"""The manual's table of constructs against targets, cell by cell."""

import re
from functools import cache

import pytest

import qbridge
from tests.support.corpus import EXAMPLES
from tests.support.qasm3_programs import HEADER

START = "qubit[3] q; bit[2] c; h q; c = measure q[0:1];\n"
PROGRAMS = {
    "Gates, definitions, modifiers, `gphase`": "gate g a { t a; gphase(1); } ctrl @ g q[0], q[1];",
    "Constants, arrays, casts, aliases": "array[int, 1] a = {2}; let r = q[1:2]; rx(a[0]) r;",
    "Subroutines": "def f(qubit a) { h a; } f(q[2]);",
    "`for` over a known range": "for int i in [0:2] { t q; sx q; }",
    "`input` in an angle": "input float t; rx(2 * t) q;",
    "`input` in a condition or an index": "input int n; x q[n];",
    "`reset`, `barrier`": "reset q[0]; barrier q;",
    "`if`, `else`, `switch` on measured bits": "switch (c) { case 1 { x q; } default { z q; } }",
    "`measure` in a run-time branch": "if (c[0]) c[1] = measure q[2];",
    "Arithmetic on measured bits": "int n = c[0] + c[1]; if (n == 1) x q[2];",
    "A variable set in a run-time branch": "float t = 1; if (c[0]) t = 2; rx(t) q[2];",
    "An index or an angle of measured bits": "x q[c[0]]; p(angle[2](c)) q[2];",
    "Run-time `break`, `continue`, `return`, `end`": "for int i in [0:1] { if (c[i]) end; x q; }",
    "`extern` on up to 12 measured bits": "extern f(bit[2]) -> bit; if (f(c)) x q[2];",
    "`output`": "output uint[2] n; n = c[0] + c[1];",
    "`while` on measured bits": "while (c[0]) { h q[0]; c[0] = measure q[0]; }",
    "A `float` that such a `while` changes": "float t; while (c[0]) { t += 1; c = 0; } rx(t) q;",
    "`delay` in seconds": "delay[400ns] q[2];",
    "`delay` in `dt`": "delay[160dt] q[2];",
    "`stretch`": "stretch s; delay[2 * s] q[2];",
    "`durationof`": "delay[durationof({ x q[0]; })] q[2];",
    "`box`": "box { x q[2]; }",
    "`cal`, pragmas, annotations": "cal { x }\npragma y\n@z\nx q[2];",
    "A gate that only a `defcal` defines": "defcal kick a { } kick q[2];",
}
OPTIONS = {"externs": {"f": lambda bits: bits == 2}}


@cache
def device():
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    return FakeManilaV2()


def bound(program):
    return dict.fromkeys(program.parameters, 0.5) or None


TARGETS = (
    qbridge.to_qiskit,
    qbridge.to_cirq,
    lambda program: qbridge.run(program, shots=1, parameters=bound(program)),
    lambda program: qbridge.compile_for(program, device()),
)


def verdict(target, text):
    try:
        target(qbridge.loads(f"{HEADER}{START}{text}\nbit last = measure q[2];", **OPTIONS))
    except qbridge.UnsupportedError as error:
        assert error.line == 4
        return "error"
    return "yes"


@cache
def table():
    page = (EXAMPLES.parent / "docs" / "openqasm3.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (.+?) \|((?: (?:yes|error) \|){4})$", page, re.MULTILINE)
    return {construct: re.findall(r"\w+", cells) for construct, cells in rows}


def test_every_row_has_a_program():
    assert table() and set(table()) <= set(PROGRAMS)


@pytest.mark.parametrize("construct", PROGRAMS)
def test_each_target_does_what_the_table_says(construct):
    expected = table().get(construct, ["yes"] * len(TARGETS))
    assert [verdict(target, PROGRAMS[construct]) for target in TARGETS] == expected


def test_a_result_that_would_be_empty_gives_a_warning():
    text = f"{HEADER}qubit q;\nangle[2] turn;\nx q;\nmeasure q -> turn[1];"
    with pytest.warns(qbridge.QBridgeWarning, match="to see 'turn', declare it as an output"):
        assert qbridge.run(text, shots=2).counts == {"": 2}
    assert qbridge.run(text.replace("angle", "output angle"), shots=2).counts == {"10": 2}


def test_a_box_of_unknown_length_runs_but_is_refused_for_qiskit():
    text = "input float n; qubit q; bit c;\nbox[n * 2us] { U(pi, 0, 0) q; }\nc = measure q;"
    with pytest.raises(qbridge.UnsupportedError, match="box") as raised:
        qbridge.from_qasm3(text)
    assert raised.value.line == 2
    assert qbridge.run(text, shots=2, parameters={"n": 1}).counts == {"1": 2}
