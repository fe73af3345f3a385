import gc
import json
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import qbridge
from qbridge.limits import COUNTS
from tests.support import extremes
from tests.support.manual import ROOT


def in_a_capped_child(group):
    done = subprocess.run(
        [sys.executable, "-m", "tests.support.extremes", group],
        cwd=ROOT,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, f"after {done.stdout[-300:]}\n{done.stderr[-2000:]}"
    outcomes = {each["name"]: each for each in map(json.loads, done.stdout.splitlines())}
    for name, (_, expected) in extremes.CASES[group]().items():
        outcome = outcomes[name]
        assert outcome["error"] and outcome["line"], outcome
        assert max(map(len, outcome["message"].split("\n"))) < 300, name
        yield outcome, expected


def test_past_a_limit_comes_an_error_that_says_how_to_raise_it():
    for outcome, limits in in_a_capped_child("past"):
        assert outcome["error"] == "LimitError", outcome
        assert any(f"--limit {name}=" in outcome["message"] for name in limits.split()), outcome


def test_large_faulty_programs_get_a_short_error():
    for outcome, words in in_a_capped_child("wrong"):
        assert words in outcome["message"], outcome


@pytest.mark.parametrize("name", list(extremes.below_the_limits()))
def test_below_the_limits_nothing_overflows(name):
    program = qbridge.loads(extremes.below_the_limits()[name], name.split()[0])
    first_register = next(iter(qbridge.run(program, shots=3).bits.values()))
    assert first_register[:, 0].tolist() == [1, 1, 1]
    assert qbridge.to_qiskit(program).num_qubits >= program.num_qubits
    assert len(qbridge.to_cirq(program).all_qubits()) >= program.num_qubits


@pytest.mark.parametrize(
    ("limit", "enough", "text"),
    [
        ("source_size", 22, "version 3\nqubit q\nX q\n"),
        ("statement_size", 5, "version 3\nqubit[2] q\nX q[1]"),
        ("qubits", 7, "version 3\nqubit[3] q\nqubit[4] r"),
        ("bits", 7, "version 3\nbit[3] a\nbit[4] b"),
        ("nesting", 3, "version 3\nqubit q\nRx(((1))) q"),
        ("integer_bits", 4, "version 3\nqubit[8] q"),
        ("instructions", 6, "version 3\nqubit[3] q\nX q\nX q[0]\nX q[1]\nX q[2]"),
    ],
)
def test_a_limit_is_exact_and_adjustable(limit, enough, text):
    assert qbridge.loads(text, limits=qbridge.Limits(**{limit: enough}))
    with pytest.raises(qbridge.LimitError, match=f"limits={{'{limit}': N}}"):
        qbridge.loads(text, limits={limit: enough - 1})


WIDE = f"{extremes.QASM3}qubit[400] r; bit[400] w; w = measure r;"


@pytest.mark.parametrize(
    "text",
    [
        WIDE + "barrier r;" * 300,
        WIDE + "barrier;" * 300,
        WIDE + "delay[1dt];" * 100,
        WIDE + "barrier " + "r, " * 300 + "r;",
        WIDE + "if (w == 5) x q[0];" * 100,
        WIDE + "".join(f"let a{i} = r[1:];" for i in range(300)),
        WIDE + "".join(f"let a{i} = w[1:];" for i in range(300)),
        WIDE + "{" + "".join(f"bit[400] a{i};" for i in range(300)) + "}",
        WIDE + "input float t; float a = t;" + "a = a * a;" * 10 + "rx(a) q[0];" * 100,
        WIDE + "duration d = 1ns;" + "d = durationof({delay[d] q; delay[d] q;});" * 40,
        f"{extremes.QASM2}qreg r[400];" + "barrier r;" * 300,
        f"{extremes.QASM2}qreg r[400]; opaque {'g' * 5000} a; {'g' * 5000} r;",
        "version 3; qubit[400] q;" + "barrier q;" * 300,
        "version 3; qubit[400] q;" + "asm(a) '''x''';" * 300,
        "version 1.0\nqubits 400\n" + "barrier q\n" * 300,
        "register r = 400; measure r => v;" + "if v == 1 { gate X => r[0]; }" * 100,
    ],
    ids=lambda text: text[-30:],
)
def test_what_is_wide_counts_by_its_width(text):
    with pytest.raises(qbridge.LimitError) as raised:
        qbridge.to_qiskit(text, limits={"instructions": 20_000, "steps": 20_000})
    assert raised.value.line


def test_a_large_file_is_refused_unread(tmp_path):
    path = tmp_path / "large.cq"
    with path.open("wb") as file:
        file.truncate(10**11)
    with pytest.raises(qbridge.LimitError, match="source_size"):
        qbridge.load(path)


@pytest.mark.parametrize(
    ("limits", "message"), [({"qubit": 3}, "did you mean 'qubits'"), ({"bits": 0}, "positive")]
)
def test_wrong_limits(limits, message):
    with pytest.raises(qbridge.SourceError, match=message):
        qbridge.loads("version 3", limits=limits)


def test_the_docs_state_each_limit():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    for name in COUNTS:
        assert f"| `{name}` | {getattr(qbridge.Limits(), name):,} |" in page


def test_threads_read_at_once_and_leave_the_interpreter_as_it_was():
    before, together = (sys.getrecursionlimit(), gc.isenabled()), threading.Barrier(4)

    def read(number):
        together.wait()
        deep = extremes.wrapped(f"{number}.5", 100)
        lines = "".join(f"Rx({number}.{i}) q[{i % 2}]\n" for i in range(3000))
        circuit = qbridge.from_cqasm(f"{extremes.CQASM}{lines}Rx({deep}) q[0]")
        return {int(each.params[0]) for each in circuit.data}

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(read, range(4))) == [{0}, {1}, {2}, {3}]
    assert (sys.getrecursionlimit(), gc.isenabled()) == before


def test_copies_of_a_wide_register_count_as_steps():
    head, limits = "OPENQASM 3; bit[5000] a; bit[5000] b;", {"steps": 20_000}
    assert qbridge.loads(head + "a = ~b;", limits=limits).num_bits == 10_000
    with pytest.raises(qbridge.LimitError, match="steps"):
        qbridge.loads(head + "a = b; b = ~a;" * 100, limits=limits)
