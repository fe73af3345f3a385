"""Our examples, and the public programs."""

from math import sin

import pytest

import qbridge
from qbridge.api.arguments.forms import read_source
from qbridge.parsing.reading import Reading
from tests.support.corpus import CORPUS, EXAMPLES, needs_corpus
from tests.support.distributions import assert_distribution, on_aer, on_cirq
from tests.support.lambdaq_programs import chances


def _bit(one):
    return {(0,): 1 - one, (1,): one}


_TRIPLES = [(i & 1, i >> 1 & 1, i >> 2) for i in range(8)]
TEXTBOOK = {
    "coin": {(a, b): 0.25 for a in (0, 1) for b in (0, 1)},
    "teleport": _bit(sin(0.5) ** 2),
    "deutsch_jozsa": {(0, 0, 0, 1, 1, 0): 1},
    "grover": {bits: (121 if bits == (1, 1, 0) else 1) / 128 for bits in _TRIPLES},
    "phase_estimation": {(0, 1, 1): 1},
    "repeat_until_success": _bit(2 / 3),
}


@pytest.mark.parametrize("name", TEXTBOOK)
def test_examples_give_the_textbook_result(name):
    path = EXAMPLES / f"{name}.lq"
    assert chances(path) == pytest.approx(TEXTBOOK[name])
    words = {(sum(b << i for i, b in enumerate(bits)),): p for bits, p in TEXTBOOK[name].items()}
    assert_distribution(on_aer(qbridge.from_lambdaq(path), ["result"]), words, 2000)
    width = len(next(iter(TEXTBOOK[name])))
    assert_distribution(on_cirq(qbridge.to_cirq(path), {"result": width}), words, 400)


def test_teleportation_keeps_the_phase_on_three_qubits():
    text = (EXAMPLES / "teleport.lq").read_text()
    circuit = qbridge.from_lambdaq(text)
    assert (circuit.num_qubits, circuit.count_ops()["if_else"]) == (3, 2)
    undone = text.replace("measure (teleport", "measure (gate U3 (-1.0, 0, -0.4) $ teleport")
    assert chances(undone) == pytest.approx({(0,): 1})


def test_repeat_until_success_reuses_its_helper():
    circuit = qbridge.from_lambdaq(EXAMPLES / "repeat_until_success.lq")
    assert (circuit.num_qubits, circuit.count_ops()["while_loop"]) == (2, 1)


def _public(prefix):
    (path,) = (CORPUS / "lambdaq").glob(f"{prefix}-*.lq")
    return path


@needs_corpus
@pytest.mark.parametrize(
    ("prefix", "expected"),
    [
        ("2023", _bit(0.5)),
        ("example00", _bit(0.5)),
        ("example03", _bit(sin(0.785 / 2) ** 2)),
        ("example04", {(0, 1, 1, 0, 0): 1}),
    ],
)
def test_public_programs_that_run(prefix, expected):
    assert chances(_public(prefix)) == pytest.approx(expected)


@needs_corpus
def test_the_public_adder_checks_but_has_no_main():
    reading = Reading(check_only=True)
    assert read_source(reading.add_file(_public("example07")), None, reading).num_qubits == 0
    with pytest.raises(qbridge.SourceError, match="no 'main'"):
        qbridge.from_lambdaq(_public("example07"))


@needs_corpus
@pytest.mark.parametrize(
    ("prefix", "lines", "words"),
    [
        ("example01", [15, 18], "needs parentheses"),
        ("example02", [23, 28], "unknown name 'balancedOracle'"),
        ("example05", [23, 28], "needs parentheses"),
        ("example06", [27, 31], "'.' composes functions"),
        ("example08", [20], "',' or a ';' missing"),
    ],
)
def test_public_programs_with_mistakes(prefix, lines, words):
    with pytest.raises(qbridge.SourceError, match=words) as raised:
        qbridge.load(_public(prefix))
    assert [error.line for error in raised.value.errors] == lines
