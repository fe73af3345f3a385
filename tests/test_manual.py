import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import qbridge
from qbridge.api.languages import LANGUAGES
from tests.support.corpus import EXAMPLES
from tests.support.manual import PAGES, ROOT, blocks_of

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("MPLBACKEND", "agg")
    return tmp_path


@every_page
@pytest.mark.filterwarnings("ignore::qbridge.QBridgeWarning")
def test_every_code_block_runs(page, scratch):
    namespace = {"__name__": "__main__"}
    for block in filter(lambda block: block.runs, blocks_of(page)):
        where = f"{page.name}:{block.line}"
        if block.kind == "python":
            exec(compile("\n" * (block.line - 1) + block.text, page, "exec"), namespace)  # noqa: S102
        elif block.kind == "sh":
            done = subprocess.run(["sh", "-e", "-c", block.text], capture_output=True, text=True)
            assert done.returncode == 0, f"{where}\n{done.stderr}"
        elif block.kind in LANGUAGES:
            qbridge.loads(block.text, block.kind)
        else:
            assert block.kind in ("text", "json"), f"{where}: a block of unknown kind"


@every_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in qbridge.__all__ if not re.search(rf"`{name}\b", page)] == []


def test_the_gate_reference_is_generated_from_the_table():
    done = subprocess.run(
        [sys.executable, ROOT / "docs" / "generate_gates.py"], capture_output=True, check=True
    )
    assert done.stdout == (ROOT / "docs" / "gates.md").read_bytes()


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)
def test_the_notebook_runs_and_is_saved_with_pictures(path, scratch, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)

    def pictures():
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
        return sum("image/png" in output.get("data", {}) for output in outputs)

    saved = pictures()
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": scratch}}).execute()
    assert pictures() == saved > 0
