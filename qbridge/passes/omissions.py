"""Removes `print` statements and requests for exact results, which affect no measurement."""

from __future__ import annotations

from dataclasses import replace

from qbridge.ir.instructions import EXACT_RESULT, Block, Print, Verbatim
from qbridge.ir.module import Module
from qbridge.ir.walk import map_blocks


def without_prints(block: Block) -> Block:
    return tuple([map_blocks(each, without_prints) for each in block if type(each) is not Print])


def without_exact_results(module: Module) -> Module:
    """For the calls that compute one, and so need no request."""
    body = [each for each in module.body if type(each) is not Verbatim or each.name != EXACT_RESULT]
    return module if len(body) == len(module.body) else replace(module, body=tuple(body))
