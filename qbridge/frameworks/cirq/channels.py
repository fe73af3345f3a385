"""Noise channels, both ways. The Kraus operators decide; a name only picks the spelling."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import cirq
import numpy as np

from qbridge.errors import SourceError
from qbridge.ir.instructions import Channel
from qbridge.ir.matrices import preserves_trace, reversed_operands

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
        chances = channel.parameters
        if len(chances) == len(fields) and all(0 <= chance <= 1 for chance in chances):
            gate = kind(*chances)
            if same_channel(_kraus_of(gate), channel.kraus):
                return gate
    return cirq.KrausChannel([reversed_operands(each) for each in channel.kraus])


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


def confusion(chances: Any) -> Channel:
    """Takes basis state i to j with `chances[i][j]`; the first qubit is the most significant."""
    basis = np.eye(len(chances), dtype=complex)
    return Channel(
        tuple(
            reversed_operands(np.sqrt(chance) * np.outer(basis[j], basis[i]))
            for (i, j), chance in np.ndenumerate(np.asarray(chances, dtype=float))
            if chance
        ),
        "confusion map",
    )
