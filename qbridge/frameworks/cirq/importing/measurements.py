"""Cirq's measurements and noise channels as IR instructions, with the bits that they record."""

from __future__ import annotations

from collections.abc import Sequence

import cirq

from qbridge.frameworks.cirq import channels
from qbridge.frameworks.cirq.importing.ancillas import HelperPool
from qbridge.frameworks.cirq.importing.records import Records
from qbridge.ir import classical
from qbridge.ir.builder import Builder
from qbridge.ir.instructions import Assign, Block, Measure, Noise
from qbridge.ir.operations import standard


def flip(bit: int) -> Assign:
    return Assign((bit,), classical.invert(classical.bit(bit)))


class MeasurementImporter:
    """With `flips_bits`, an invert mask flips the bit. Otherwise it is an X on either side."""

    def __init__(
        self, builder: Builder, records: Records, helpers: HelperPool, *, flips_bits: bool
    ) -> None:
        self._builder = builder
        self._records = records
        self._helpers = helpers
        self._flips_bits = flips_bits

    def measurement(self, gate: cirq.MeasurementGate, operands: Sequence[int]) -> None:
        """A mask and a confusion map change only the record, the map first."""
        emit, sources, copies = self._builder.emit, list(operands), []
        for positions, chances in gate.confusion_map.items():
            for position in positions:
                copies.append(self._helpers.take())
                sources[position] = copies[-1]
                emit(standard("cx", operands[position], sources[position]))
            emit(
                Noise(
                    channels.confusion(chances, len(positions)),
                    tuple(sources[i] for i in positions),
                )
            )
        on_ancillas = self._helpers.wires.issuperset(operands)
        bits = self._records.write(gate.key, len(operands), on_ancillas=on_ancillas)
        masked = [position for position, inverted in enumerate(gate.invert_mask) if inverted]
        before: Block = tuple([standard("x", sources[position]) for position in masked])
        after = before
        if self._flips_bits:
            before, after = (), tuple([flip(bits[position]) for position in masked])
        self._builder.extend([*before, *map(Measure, sources, bits), *after])
        self._helpers.reset_and_release(copies)

    def channel(self, operation: cirq.Operation, operands: tuple[int, ...]) -> None:
        """One with a key records the number of the Kraus operator that acted."""
        channel = channels.channel_of(operation.gate or operation)
        if not cirq.is_measurement(operation):
            self._builder.emit(Noise(channel, operands))
            return
        width = max(len(channel.kraus) - 1, 1).bit_length()
        helpers = [self._helpers.take() for _ in range(width)]
        bits = self._records.write(cirq.measurement_key_name(operation), width, numeric=True)
        self._builder.emit(Noise(channels.recording(channel.kraus, width), (*operands, *helpers)))
        self._builder.extend(map(Measure, helpers, bits))
        self._helpers.reset_and_release(helpers)
