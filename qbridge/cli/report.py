"""A result as the command line shows it."""

from __future__ import annotations

from collections import Counter
from typing import Any

from qbridge.errors import counted, printable
from qbridge.execution.histogram import caption, text_bars
from qbridge.execution.result import PrintedValue, Result

_MOST_OUTPUTS = 16
_MOST_LINES = 12


def text_report(result: Result, block: str) -> list[str]:
    lines = [caption(result), *text_bars(result.outcomes, block)]
    if cut := int(result.hit_bound.sum()):
        lines.append(f"  --max-iterations cut a loop short in {counted(cut, 'shot')}")
    printed = printed_report(result)
    return [*printed, "", *lines] if printed else lines


def printed_report(result: Result) -> list[str]:
    """One shot's printed lines, or how often each output came."""
    if not any(result.printed):
        return []
    outputs = Counter(
        tuple(
            f"{printable(name)} = {_spelled(value)}"
            for name, value in zip(names, values, strict=True)
        )
        for names, values in zip(result._printed_names, result.printed, strict=True)
    )
    if result.shots == 1:
        return list(next(iter(outputs)))
    ranked = sorted(outputs.items(), key=lambda output: (-output[1], output[0]))
    lines = []
    for output, count in ranked[:_MOST_OUTPUTS]:
        lines.append(f"printed in {counted(count, 'shot')} ({count / result.shots:.1%}):")
        lines += [f"  {line}" for line in output[:_MOST_LINES] or ["(nothing)"]]
        if output[_MOST_LINES:]:
            lines.append(f"  (and {counted(len(output) - _MOST_LINES, 'more line')})")
    if rest := ranked[_MOST_OUTPUTS:]:
        lines.append(f"(not shown: {counted(len(rest), 'rarer output')}; --json has them all)")
    return lines


def json_report(result: Result) -> dict[str, Any]:
    report: dict[str, Any] = {
        "shots": result.shots,
        "registers": {name: bits.shape[1] for name, bits in result.bits.items()},
        "counts": result.counts,
        "outcomes": result.outcomes,
        "hit_bound": int(result.hit_bound.sum()),
    }
    if any(result.printed):
        report["printed"] = result.printed
    return report


def _spelled(value: PrintedValue) -> str:
    if isinstance(value, dict):
        return ", ".join(f"|{state}> {chance:.1%}" for state, chance in sorted(value.items()))
    return str(value)
