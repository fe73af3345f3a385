"""The public files in the folder that QBRIDGE_CORPUS names."""

import os
from pathlib import Path

import pytest

CORPUS = Path(os.environ["QBRIDGE_CORPUS"]) if os.environ.get("QBRIDGE_CORPUS") else None
EXAMPLES = Path(__file__).parents[2] / "examples"

needs_corpus = pytest.mark.skipif(CORPUS is None, reason="QBRIDGE_CORPUS is not set")


def corpus_files(pattern):
    """Parameters for `pytest.mark.parametrize`: the matching paths, or one skip."""
    if CORPUS is None:
        return [pytest.param(None, marks=needs_corpus, id="no-corpus")]
    paths = sorted(CORPUS.glob(pattern))
    assert paths, f"the corpus has no {pattern}"
    return [pytest.param(path, id=path.name) for path in paths]
