"""`print` on a device: each value is stored where it is printed, and reported after the run."""

from __future__ import annotations

from qbridge.errors import UnsupportedError, quoted
from qbridge.execution.shots.readout import keeping
from qbridge.frameworks.qiskit.synthesis import synthesise
from qbridge.ir.builder import Builder
from qbridge.ir.classical import TRUE
from qbridge.ir.instructions import Block, If, Instruction, Print
from qbridge.ir.module import Module
from qbridge.ir.walk import map_blocks, walk
from qbridge.passes.losses.declarations import EVERYTHING
from qbridge.passes.pipeline import lower
from qbridge.passes.target import Control, Target


def with_prints_stored(module: Module, device_name: str) -> tuple[Module, Block]:
    """The module without prints, and the block that prints the same from its final bits."""
    if not any(isinstance(each, Print) for each in walk(module.body)):
        return module, ()
    without_loops = Target(
        name=device_name,
        native=lambda _: True,
        control=Control.FULL,
        keeps=EVERYTHING,
        boxes=True,
        symbols=True,
        prints=True,
    )
    module = lower(module, without_loops, synthesise)
    builder = Builder.rewriting(module)
    afterwards: list[Instruction] = []

    def rewrite(block: Block) -> Block:
        with builder.block() as body:
            for each in block:
                if not isinstance(each, Print):
                    builder.emit(map_blocks(each, rewrite))
                elif each.value is None:
                    raise UnsupportedError(
                        f"{device_name} cannot print the qubits {quoted(each.name)}",
                        hint="only a simulator can: run it on Aer, or print a measured value",
                        at=each.at,
                    )
                else:
                    stored = Print(each.name, builder.snapshot(each.value, each.at))
                    afterwards.append(If(builder.snapshot(TRUE, each.at), (stored,)))
        return tuple(body)

    builder.body = list(rewrite(module.body))
    return keeping(builder.finish(), range(module.num_bits, builder.num_bits)), tuple(afterwards)
