"""What must stay within the limits, and what must meet them with a LimitError."""

import pytest

import qbridge
from qbridge import equivalent
from qbridge.equivalence import budget, clifford, unitaries


def counter(tosses, threshold):
    toss = "h q[0]; m = measure q[0]; if (m) k += 1; reset q[0];"
    declarations = 'OPENQASM 3; include "stdgates.inc"; qubit[2] q; bit m; uint[12] k = 0; bit o;'
    return f"{declarations} {toss * tosses} if (k > {threshold}) x q[1]; o = measure q[1];"


@pytest.mark.parametrize("form", [qbridge.to_qiskit, lambda text: qbridge.dumps(text, "qasm3")])
def test_a_counter_has_as_many_branches_as_values(form, monkeypatch):
    monkeypatch.setattr("qbridge.equivalence.branching.simulator._MAX_BRANCHES", 4 * 17 * 2)
    assert equivalent(counter(16, 8), form(counter(16, 8)))
    assert not equivalent(counter(16, 8), form(counter(16, 9)))


def chains(width):
    start = f"version 3; qubit[{width}] q; "
    low, high = f"q[0:{width - 2}]", f"q[1:{width - 1}]"
    return f"{start} CNOT {low}, {high}", f"{start} H q; CNOT {high}, {low}; H q"


def test_a_phase_that_is_out_of_reach_leaves_the_tableau(monkeypatch):
    monkeypatch.setattr(clifford, "_WIDEST_WITH_PHASE", 30)
    monkeypatch.setattr("qbridge.equivalence.unitaries.EntanglerCanceller", unitaries.Canceller)
    with pytest.raises(qbridge.LimitError, match="up_to_global_phase=True"):
        equivalent(*chains(40))
    assert equivalent(*chains(40), up_to_global_phase=True)


def test_a_tableau_that_would_take_too_long(monkeypatch):
    monkeypatch.setattr(budget, "_MAX_WORK", 10_000)
    monkeypatch.setattr("qbridge.equivalence.unitaries.EntanglerCanceller", unitaries.Canceller)
    with pytest.raises(qbridge.LimitError, match="too long"):
        equivalent(*chains(40), up_to_global_phase=True)
