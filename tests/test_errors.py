import pickle

import pytest

import qbridge
from qbridge.errors import did_you_mean


def error_of(text):
    with pytest.raises(qbridge.QBridgeError) as caught:
        qbridge.loads(text)
    return caught.value


def test_the_family():
    assert issubclass(qbridge.ParseError, qbridge.SourceError)
    kinds = qbridge.SourceError, qbridge.UnsupportedError, qbridge.LimitError, qbridge.BackendError
    assert all(kind.__bases__ == (qbridge.QBridgeError,) for kind in kinds)


def test_with_no_source_there_is_no_place():
    error = qbridge.BackendError("it failed", hint="try again")
    assert (error.file, error.line, error.column) == (None, None, None)
    assert str(error) == "error: it failed\n  help: try again"


def test_an_error_crosses_processes_whole():
    error = error_of("version 3\nqubit q\nqubit q\nh q")
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy), copy.line, len(copy.errors)) == (type(error), str(error), 3, 2)
    assert "2 | qubit q\n  |       ^ it is first declared here" in str(copy)


@pytest.mark.parametrize("before", ["\t", "/* \x1b[2J */ ", "\u200b", "/* é */\t", " " * 5000])
def test_the_caret_is_under_the_fault(before):
    error = error_of(f"version 3\nqubit q\n{before}X nothing")
    *_, line, caret = str(error).split("\n")
    assert line[caret.index("^") :].startswith("nothing")
    assert error.column == len(before) + 3
    assert line.isprintable()
    assert len(line) < 120


def test_a_late_error_names_its_line():
    text = 'OPENQASM 3;\ninclude "stdgates.inc";\ninput float t;\nqubit q;\nrx(t) q;'
    with pytest.raises(qbridge.UnsupportedError) as caught:
        qbridge.to_cqasm(pickle.loads(pickle.dumps(qbridge.loads(text))))
    assert caught.value.line == 5


def test_a_far_miss_gets_no_suggestion():
    assert did_you_mean("CNOTT", ["CNOT", "H"]) == "did you mean 'CNOT'?"
    assert did_you_mean("banana", ["CNOT", "H"]) is None


def test_an_angle_that_fails_once_it_is_bound_names_its_line():
    text = "OPENQASM 2.0;\nqreg q[1];\ngate g(a) b {\n U(1/a, 0, 0) b; }\ng(0) q[0];"
    with pytest.raises(qbridge.SourceError, match="no finite real value") as caught:
        qbridge.to_cirq(text)
    assert caught.value.line == 4
