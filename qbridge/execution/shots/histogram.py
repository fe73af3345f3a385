"""Counts or probabilities as bars, in text and as a picture."""

from __future__ import annotations

import base64
import io
from collections.abc import Mapping
from typing import Any, NamedTuple

from qbridge.errors import counted, printable

_MOST_BARS = 32
_MOST_REGISTERS = 12
_BAR_WIDTH = 36
_LONGEST_LABEL = 40


class Histogram(NamedTuple):
    counts: Mapping[str, float]
    """Whole numbers of shots, or else probabilities."""
    caption: str
    """What the characters of an outcome stand for."""


def register_caption(widths: Mapping[str, int]) -> str:
    """The caption for outcomes that spell out these registers, the last one first."""
    labels = [
        printable(name) + (f"[{width - 1}..0]" if width > 1 else "")
        for name, width in reversed(list(widths.items()))
    ]
    if len(labels) > _MOST_REGISTERS:
        labels[_MOST_REGISTERS // 2 : -_MOST_REGISTERS // 2] = ["..."]
    wide = any(width > 1 for width in widths.values())
    return (" ".join(labels) or "no bits") + ("  (bit 0 is on the right)" if wide else "")


def percentage(share: float) -> str:
    """To one decimal, but never rounded to 0% or to 100%."""
    text = f"{share:.1%}"
    if 0 < share < 1:
        return {"0.0%": "<0.1%", "100.0%": ">99.9%"}.get(text, text)
    return text


def text_bars(
    counts: Mapping[str, float], block: str = "█", columns: int | None = None
) -> list[str]:
    """The bars shrink to fit in `columns`, and outcomes are never cut."""
    shown, rest = _commonest(counts)
    total, tallest = sum(counts.values()), max(shown.values(), default=1)
    labels = {outcome: printable(outcome) for outcome in shown}
    width = max(map(len, labels.values()), default=0)
    digits = max(map(len, map(_figure, shown.values())), default=0)
    lines = []
    for outcome, count in shown.items():
        share = percentage(count / total)
        figures = f"  {labels[outcome]:<{width}}  {_figure(count):>{digits}}  {share:>6}  "
        room = _BAR_WIDTH if columns is None else min(_BAR_WIDTH, columns - len(figures))
        lines.append(figures + block * round(room * count / tallest))
    return [*map(str.rstrip, lines), *([f"  {rest}"] if rest else [])]


def picture(histograms: Mapping[str, Histogram], file_format: str = "png") -> bytes:
    """The histograms under their titles, one above the other."""
    # Not pyplot, which would keep the figure and may open a window.
    from matplotlib.figure import Figure

    bars = {title: _commonest(each.counts) for title, each in histograms.items()}
    heights = [1.1 + 0.26 * len(shown) for shown, _ in bars.values()]
    figure = Figure(figsize=(6.4, sum(heights)), layout="constrained")
    panels = figure.subplots(len(bars), squeeze=False, height_ratios=heights)[:, 0]
    for axes, (title, (shown, rest)) in zip(panels, bars.items(), strict=True):
        rows = range(len(shown))
        drawn = axes.barh(rows, list(shown.values()), color="#4569c9")
        axes.bar_label(drawn, list(map(_figure, shown.values())), padding=3)
        axes.set_yticks(rows, map(_short, shown), family="monospace", parse_math=False)
        axes.invert_yaxis()
        axes.margins(x=0.1)
        axes.spines[["top", "right"]].set_visible(False)
        total = sum(histograms[title].counts.values())
        axes.locator_params("x", integer=isinstance(total, int))
        unit = f"count in {_amount(total)}" if isinstance(total, int) else "probability"
        axes.set_xlabel(f"{unit}\n{rest}".rstrip())
        heading = [printable(title), histograms[title].caption]
        axes.set_title("\n".join(filter(None, heading)), loc="left", fontsize=10, parse_math=False)
    buffer = io.BytesIO()
    # Long outcomes push the headings past the figure's edge.
    figure.savefig(buffer, format=file_format, dpi=100, bbox_inches="tight")
    return buffer.getvalue()


def mime_bundle(histogram: Histogram) -> dict[str, Any]:
    """For a notebook."""
    return {
        "text/plain": "\n".join([histogram.caption, *text_bars(histogram.counts)]),
        "image/png": base64.b64encode(picture({"": histogram})).decode(),
    }


def _commonest(counts: Mapping[str, float]) -> tuple[dict[str, float], str]:
    """The bars in order, and a remark on those left out."""
    ranked = sorted(counts, key=lambda outcome: (-counts[outcome], outcome))
    kept, rest = ranked[:_MOST_BARS], ranked[_MOST_BARS:]
    shots = _amount(sum(counts[outcome] for outcome in rest))
    remark = f"(not shown: {counted(len(rest), 'other outcome')}, {shots})" if rest else ""
    return {outcome: counts[outcome] for outcome in sorted(kept)}, remark


def _figure(count: float) -> str:
    return str(count) if isinstance(count, int) else f"{count:#.6g}"


def _amount(count: float) -> str:
    return counted(count, "shot") if isinstance(count, int) else f"probability {count:.3g}"


def _short(label: str) -> str:
    half = _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[:half]}…{label[-half:]}"
