import json
from collections import defaultdict
from dataclasses import replace
from functools import cache

import pytest

import qbridge
from qbridge.ir.instructions import Measure
from tests.support.branches import distribution
from tests.support.corpus import CORPUS, corpus_files
from tests.support.distributions import assert_distribution

pytestmark = pytest.mark.filterwarnings("ignore::qbridge.QBridgeWarning")

_SAMPLED_SHOTS = 20_000


@cache
def expectations():
    return json.loads((CORPUS / "cqasm" / "expected.json").read_text())


def final_probabilities(module):
    """Of measuring every qubit after the whole program, with qubit 0 rightmost."""
    bits = range(module.num_bits, module.num_bits + module.num_qubits)
    body = (*module.body, *[Measure(qubit, bit) for qubit, bit in enumerate(bits)])
    chances = defaultdict(float)
    for outcome, chance in distribution(replace(module, body=body), bits).items():
        chances["".join(map(str, outcome[::-1]))] += chance
    return chances


@pytest.mark.parametrize("path", corpus_files("cqasm/v1/*"))
def test_a_public_file_gives_its_result_or_a_clear_error(path):
    entry = expectations()[f"v1/{path.name}"]
    expected = entry if entry["valid"] else entry.get("lenient")
    try:
        program = qbridge.load(path)
    except qbridge.QBridgeError as error:
        assert expected is None, error
        assert all(each.line and each.column for each in error.errors)
        return
    assert "invalid" not in path.name
    if expected is None:
        assert qbridge.to_qiskit(program).num_qubits == program.num_qubits
        return
    assert program.num_qubits == expected["qubits"]
    if "probabilities" not in expected:
        return
    found, wanted = final_probabilities(program._module), expected["probabilities"]
    if expected.get("sampled"):
        assert_distribution(wanted, found, _SAMPLED_SHOTS)
    else:
        assert all(abs(found[key] - wanted.get(key, 0)) < 1e-7 for key in {*found, *wanted})
