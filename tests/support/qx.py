"""qxelarator, the reference simulator of cQASM 3."""

import re
from collections import Counter

import numpy as np
import qxelarator


def qx_state(text, num_qubits):
    """The final state, global phase included, in Qiskit's bit order."""
    result = qxelarator.execute_string(text)
    assert isinstance(result, qxelarator.SimulationResult), f"{result}\n{text}"
    state = np.zeros(2**num_qubits, dtype=complex)
    for bits, amplitude in result.state.items():
        state[int(bits, 2)] = amplitude
    return state


def qx_counts(text, shots, seed=1):
    """Counts of the one bit register `b`, with b[0] on the right, for one qubit register `q`.

    qxelarator reports only each qubit's last measurement. So each is made on a copy of its own.
    """
    sizes = {name: int(size) for size, name in re.findall(r"^(?:qu)?bit\[(\d+)\] (\w)", text, re.M)}
    bits = []

    def indices(operand):
        runs = [[int(end) for end in run.split(":")] for run in re.findall(r"[\d:]+", operand[1:])]
        return [i for run in runs for i in range(run[0], run[-1] + 1)] or range(sizes[operand[0]])

    def copied(found):
        lines = []
        for bit, qubit in zip(indices(found[1]), indices(found[2]), strict=True):
            copy = f"q[{sizes['q'] + len(bits)}]"
            lines.append(f"CNOT q[{qubit}], {copy}; b[{bit}] = measure {copy}")
            bits.append(bit)
        return "\n".join(lines)

    text = re.sub(r"^(b\b.*) = measure (q\b.*)$", copied, text, flags=re.M)
    text = re.sub(r"\bq\b(?!\[)(?<!\] q)", f"q[0:{sizes['q'] - 1}]", text)
    text = text.replace(f"qubit[{sizes['q']}] q", f"qubit[{sizes['q'] + len(bits)}] q")
    result = qxelarator.execute_string(text, iterations=shots, seed=seed)
    assert isinstance(result, qxelarator.SimulationResult), f"{result}\n{text}"
    counts = Counter()
    for key, count in result.results.items():
        values = dict(zip(bits, key[::-1][sizes["q"] :], strict=True))
        counts["".join(values.get(bit, "0") for bit in reversed(range(sizes["b"])))] += count
    return dict(counts)
