"""qxelarator, the reference simulator of cQASM 3."""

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
