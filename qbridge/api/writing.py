"""Any circuit as text, and as a file."""

from __future__ import annotations

import os
import shutil
import stat
from pathlib import Path
from typing import Unpack

from qbridge.api import languages
from qbridge.api.forms import Circuit, ReadOptions, synthesise, to_module, working_on
from qbridge.errors import QBridgeError, SourceError
from qbridge.languages.writing import Writing


def dumps(
    circuit: Circuit, language: str, *, all_gates: bool = False, **options: Unpack[ReadOptions]
) -> str:
    """Any circuit as text in `language`. For `all_gates`, see `to_cqasm`."""
    write = languages.named(language).write
    module = to_module(circuit, None, options)
    with working_on(module):
        return write(module, Writing(synthesise, all_gates))


def to_cqasm(circuit: Circuit, *, all_gates: bool = False, **options: Unpack[ReadOptions]) -> str:
    """Any circuit as cQASM 3, in the gates of libqasm 1.2.1, or with `all_gates` in all 38."""
    return dumps(circuit, "cqasm", all_gates=all_gates, **options)


def dump(
    circuit: Circuit,
    path: str | os.PathLike[str],
    language: str | None = None,
    *,
    all_gates: bool = False,
    **options: Unpack[ReadOptions],
) -> None:
    """Write any circuit to a file, in the language of its extension unless one is given.

    The file is replaced atomically, so a failure leaves the old one whole.
    """
    path = Path(path)
    implied = languages.by_extension(path)
    if not (language := language or (implied.name if implied else None)):
        raise SourceError(
            f"the extension of '{path}' names no language",
            hint="use .cq, .lq, .toy or .qasm, or pass language=",
        )
    replace_file(path, dumps(circuit, language, all_gates=all_gates, **options).encode())


def replace_file(path: Path, data: bytes) -> None:
    try:
        if _is_special(path):
            # A pipe or a device is written to, never replaced.
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise QBridgeError(f"cannot write '{path}': {cause.lower()}") from None


def _is_special(path: Path) -> bool:
    """Unlike `Path.exists`, this fails on a loop of links."""
    try:
        return not stat.S_ISREG(path.stat().st_mode)
    except FileNotFoundError:
        return False


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
