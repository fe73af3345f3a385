"""Numerals as values, within the limits."""

from __future__ import annotations

import math

from qbridge.errors import SourceError, quoted
from qbridge.limits import Limits, check

# Python refuses to convert more than 4,300 digits at once.
_DIGITS_AT_ONCE = 4_000


def integer(digits: str, limits: Limits, at: int, base: int = 10) -> int:
    if len(digits) < 19 and limits.integer_bits >= 18 * base.bit_length() and digits.isalnum():
        return int(digits, base)
    digits = digits.replace("_", "").lstrip("0") or "0"
    check(limits, "integer_bits", int((len(digits) - 1) * math.log2(base)), at)
    value = 0
    for start in range(0, len(digits), _DIGITS_AT_ONCE):
        part = digits[start : start + _DIGITS_AT_ONCE]
        value = value * base ** len(part) + int(part, base)
    check(limits, "integer_bits", value.bit_length(), at)
    return value


def real(numeral: str, at: int) -> float:
    value = float(numeral)
    if not math.isfinite(value):
        raise SourceError(f"the number {quoted(numeral)} is too large for a float", at=at)
    return value
