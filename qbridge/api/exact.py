"""Exact answers about a circuit: its probabilities, its statevector and its unitary."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

from qbridge.api.arguments.forms import Circuit, ReadOptions
from qbridge.api.arguments.inputs import one_point
from qbridge.api.arguments.parameter_inputs import read_case
from qbridge.api.exporting import working_on
from qbridge.api.running import Noise, Parameters, if_cirq
from qbridge.execution.backends import open_backend
from qbridge.execution.exact.probabilities import probabilities_of
from qbridge.execution.parameters import as_points, bound, restricted
from qbridge.execution.settings import Settings
from qbridge.execution.simulators.aer.backend import AerBackend
from qbridge.execution.simulators.aer.states import statevector_of, unitary_of
from qbridge.execution.sweep import Sweep
from qbridge.passes.omissions import without_exact_results

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix


def probabilities(
    circuit: Circuit,
    *,
    parameters: Parameters = None,
    noise: Noise = None,
    max_iterations: int | None = None,
    language: str | None = None,
    **reading: Unpack[ReadOptions],
) -> Any:
    """The exact probability of each outcome that `run` would sample.

    Args:
        circuit: A circuit in any form. It may branch, loop, reset and hold noise.
        parameters: As for `run`.
        noise: As for `run`.
        max_iterations: As for `run`.
        language: As for `loads`.
        **reading: The keywords of `loads`.

    Returns:
        A dictionary with the keys of `Result.outcomes`, or for a sweep a list of them. It leaves
        out impossible outcomes. Its attribute `unexplored` is the probability that a loop until
        success was still running when the search ended, which is below 1e-14 for each loop.

    Raises:
        LimitError: There are too many qubits, branches or outcomes, or a loop may never end.

    >>> found = qbridge.probabilities("version 3; qubit[2] q; Ry(pi/3) q[0]; CNOT q[0], q[1]")
    >>> {outcome: round(p, 12) for outcome, p in found.items()}
    {'00': 0.75, '11': 0.25}
    """
    backend = open_backend(Settings(noise=noise, max_iterations=max_iterations))
    assert isinstance(backend, AerBackend)
    module, parameters, _ = read_case(circuit, language, reading, parameters, to_run=True)
    module = without_exact_results(module)
    points, swept = as_points(parameters, module.parameters)
    found = probabilities_of(Sweep(module, points, swept, if_cirq(circuit)), backend)
    return found if swept else found[0]


def statevector(
    circuit: Circuit,
    *,
    parameters: Parameters = None,
    language: str | None = None,
    **options: Unpack[ReadOptions],
) -> Matrix:
    """Compute the state before the final measurements.

    Args:
        circuit: As for `run`.
        parameters: As for `run`.
        language: As for `loads`.
        **options: The keywords of `loads`.

    Returns:
        A NumPy vector, with qubit 0 as the least significant bit.

    Raises:
        UnsupportedError: The state depends on a measurement or on noise.
        LimitError: It does not fit in memory.

    >>> qbridge.statevector("version 3; qubit[2] q; X q[0]").real
    array([0., 1., 0., 0.])
    """
    module, parameters, _ = read_case(circuit, language, options, parameters)
    with working_on(module):
        return statevector_of(bound(module, restricted(module, one_point(module, parameters))))


def unitary(
    circuit: Circuit,
    *,
    parameters: Parameters = None,
    language: str | None = None,
    **options: Unpack[ReadOptions],
) -> Matrix:
    """Compute the matrix of all but the final measurements.

    Args:
        circuit: As for `run`.
        parameters: As for `run`.
        language: As for `loads`.
        **options: The keywords of `loads`.

    Returns:
        A NumPy matrix, with qubit 0 as the least significant bit.

    Raises:
        UnsupportedError: The circuit is not unitary.
        LimitError: The matrix does not fit in memory.

    >>> qbridge.unitary("version 3; qubit q; Z q").diagonal().real
    array([ 1., -1.])
    """
    module, parameters, _ = read_case(circuit, language, options, parameters)
    with working_on(module):
        return unitary_of(bound(module, restricted(module, one_point(module, parameters))))
