"""Noise channels, both ways. The Kraus operators decide; a name only picks the spelling."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import cirq
import numpy as np

from qbridge.errors import SourceError
from qbridge.ir.instructions import Channel
from qbridge.ir.linear_algebra.channels import pauli_probabilities
from qbridge.ir.linear_algebra.matrices import preserves_trace, reversed_operands

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

_NAMED: Mapping[str, tuple[Callable[..., cirq.Gate], tuple[str, ...]]] = {
    "bit_flip": (cirq.BitFlipChannel, ("p",)),
    "phase_flip": (cirq.PhaseFlipChannel, ("p",)),
    "depolarize": (cirq.DepolarizingChannel, ("p",)),
    "asymmetric_depolarize": (cirq.AsymmetricDepolarizingChannel, ("p_x", "p_y", "p_z")),
    "amplitude_damp": (cirq.AmplitudeDampingChannel, ("gamma",)),
    "generalized_amplitude_damp": (cirq.GeneralizedAmplitudeDampingChannel, ("p", "gamma")),
    "phase_damp": (cirq.PhaseDampingChannel, ("gamma",)),
}


def channel_of(value: Any) -> Channel:
    """For a gate or an operation that `cirq.has_kraus`."""
    kraus = _kraus_of(value)
    if not preserves_trace(kraus):
        raise SourceError(
            "a noise channel does not preserve probability",
            hint="if its operators are rounded, give them with more digits",
        )
    for name, (kind, fields) in _NAMED.items():
        if type(value) is kind and len(kraus[0]) == 2:
            return Channel(kraus, name, tuple(float(getattr(value, each)) for each in fields))
    return Channel(kraus)


def _kraus_of(value: Any) -> tuple[Matrix, ...]:
    return tuple(reversed_operands(np.array(each, dtype=complex)) for each in cirq.kraus(value))


def channel_gate(channel: Channel) -> cirq.Gate:
    if channel.name in _NAMED:
        kind, fields = _NAMED[channel.name]
        values = channel.parameters
        if len(values) == len(fields) and all(0 <= value <= 1 for value in values):
            gate = kind(*values)
            if same_channel(_kraus_of(gate), channel.kraus):
                return gate
    if (chances := pauli_probabilities(channel.kraus)) is not None:
        return _pauli_channel(chances)
    return cirq.KrausChannel([reversed_operands(each).copy() for each in channel.kraus])


def _pauli_channel(chances: dict[str, float]) -> cirq.Gate:
    """The most specific of Cirq's own channels."""
    width = len(next(iter(chances)))
    errors = {letters: chance for letters, chance in chances.items() if letters != "I" * width}
    total = min(float(f"{sum(errors.values()):.13g}"), 1.0)
    if errors.keys() in ({"X"}, {"Z"}):
        return cirq.bit_flip(total) if "X" in errors else cirq.phase_flip(total)
    if len(errors) == 4**width - 1 and np.ptp(list(errors.values())) < 1e-14:
        return cirq.depolarize(total, width)
    if width == 1:
        return cirq.asymmetric_depolarize(
            errors.get("X", 0), errors.get("Y", 0), errors.get("Z", 0)
        )
    return cirq.asymmetric_depolarize(error_probabilities=chances, tol=1e-5)


def same_channel(first: Sequence[Matrix], second: Sequence[Matrix]) -> bool:
    if first[0].shape != second[0].shape:
        return False
    choi = cirq.kraus_to_choi
    return bool(np.allclose(choi(first), choi(second), rtol=0, atol=1e-12))


def recording(kraus: Sequence[Matrix], width: int) -> Channel:
    """The channel on `width` more qubits, which go from 0 to the number of the operator.

    The first of them is the most significant.
    """
    states = np.arange(1 << width)
    flips = np.eye(1 << width, dtype=complex)
    return Channel(
        tuple(
            np.kron(reversed_operands(flips[states ^ number]), each).astype(complex)
            for number, each in enumerate(kraus)
        )
    )


def confusion(chances: Any, width: int) -> Channel:
    """Takes basis state i to j with `chances[i][j]`; the first qubit is the most significant."""
    table = np.asarray(chances, dtype=float)
    if table.shape != (1 << width,) * 2 or not (table.min() >= 0 and np.allclose(table.sum(1), 1)):
        raise SourceError("each row of a confusion map must hold a probability for each record")
    basis = np.eye(len(chances), dtype=complex)
    return Channel(
        tuple(
            reversed_operands(np.sqrt(chance) * np.outer(basis[j], basis[i]))
            for (i, j), chance in np.ndenumerate(table)
            if chance
        ),
        "confusion map",
    )
