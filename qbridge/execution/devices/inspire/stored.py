"""What is stored with each program of a job, as comments at the end of its text, so that any
process can find the job's other parts and name its results."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from typing import NamedTuple

from qbridge.errors import BackendError
from qbridge.execution.devices import stored
from qbridge.execution.devices.shares import Share

FORMAT = 1

_COMMENTS = re.compile(r"^// qbridge job: (.*)\n// qbridge names: (.*)\s*\Z", re.MULTILINE)


class Note(NamedTuple):
    batch_ids: Sequence[int]
    """All the service's batch jobs that make up the job, in the order in which they are queued."""
    share: Share


def to_comments(note: Note) -> str:
    point, shots, names = note.share
    data = {"format": FORMAT, "batches": list(note.batch_ids), "point": point, "shots": shots}
    job = json.dumps(data, separators=(",", ":"))
    return f"\n// qbridge job: {job}\n// qbridge names: {stored.to_text(names)}\n"


def from_program(text: str) -> Note | None:
    """None for a program that something else submitted."""
    if (found := _COMMENTS.search(text.replace("\r\n", "\n"))) is None:
        return None
    try:
        data = json.loads(found[1])
    except (ValueError, RecursionError):
        data = None
    match data:
        case {"format": int(version)} if version > FORMAT:
            raise BackendError(
                f"the job is stored in format {version}, and this version reads format {FORMAT}",
                hint="upgrade qbridge",
            )
        case {"format": 1, "batches": [*ids], "point": int(point), "shots": int(shots)} if (
            ids and all(type(each) is int for each in ids)
        ):
            return Note(ids, Share(point, shots, stored.from_text(found[2])))
    raise BackendError("what was stored with the job is damaged")
