"""Follows a program's bits into cQASM 1, as a user would: by the comment in the text."""

import re


def places_in(text):
    """For each bit that is measured, such as `c[1]`, its index in `b`."""
    return {name: int(at) for name, at in re.findall(r"^# (.+) is b\[(\d+)\]$", text, re.MULTILINE)}
