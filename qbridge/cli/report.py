"""A result as the command line shows it."""

from __future__ import annotations

import heapq
from collections import Counter
from typing import Any

from qbridge.errors import counted, printable
from qbridge.execution.result import PrintedValue, Result
from qbridge.execution.shots.histogram import percentage, text_bars

_MOST_OUTPUTS = 16
_MOST_LINES = 12
_MOST_STATES = 16


def text_report(result: Result, block: str, columns: int | None) -> list[str]:
    lines = [result._histogram.caption, *text_bars(result.outcomes, block, columns)]
    printed = printed_report(result)
    return [*printed, "", *lines] if printed else lines


def printed_report(result: Result) -> list[str]:
    """One shot's printed lines, or how often each output came."""
    if not any(result._lines):
        return []
    outputs = Counter(
        tuple(f"{printable(name)} = {_spelled(value)}" for name, value in lines)
        for lines in result._lines
    )
    if result.shots == 1:
        return list(next(iter(outputs)))
    ranked = sorted(outputs.items(), key=lambda output: (-output[1], output[0]))
    lines = []
    for output, count in ranked[:_MOST_OUTPUTS]:
        lines.append(f"printed in {counted(count, 'shot')} ({percentage(count / result.shots)}):")
        lines += [f"  {line}" for line in output[:_MOST_LINES] or ["(nothing)"]]
        if output[_MOST_LINES:]:
            lines.append(f"  (and {counted(len(output) - _MOST_LINES, 'more line')})")
    if rest := ranked[_MOST_OUTPUTS:]:
        lines.append(f"(not shown: {counted(len(rest), 'other output')}; --json has them all)")
    return lines


def json_report(result: Result) -> dict[str, Any]:
    report: dict[str, Any] = {
        "shots": result.shots,
        "engine": result.engine,
        "method": result.method,
        "registers": {name: bits.shape[1] for name, bits in result.bits.items()},
        "counts": result.counts,
        "outcomes": result.outcomes,
        "hit_bound": int(result.hit_bound.sum()),
    }
    if any(result._lines):
        report["printed"] = [
            [_spelled(value) if isinstance(value, complex) else value for value in shot]
            for shot in result.printed
        ]
    return report


def _spelled(value: PrintedValue) -> str:
    if not isinstance(value, dict):
        # As the toy language writes them: true, 1+2i.
        return str(value).lower().strip("()").replace("j", "i")
    likeliest = heapq.nlargest(_MOST_STATES, value, key=value.__getitem__)
    parts = [f"|{state}> {percentage(value[state])}" for state in sorted(likeliest)]
    if more := len(value) - len(likeliest):
        parts.append(f"and {more:,} more")
    return ", ".join(parts)
