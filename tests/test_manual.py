import re
import subprocess
import sys

import nbformat
import pytest
from nbclient import NotebookClient

import qbridge
from tests.support.manual import PAGES, ROOT, assert_shows_what_it_prints, enter_scratch

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    enter_scratch(tmp_path, monkeypatch)
    return tmp_path


@every_page
def test_every_code_block_runs_and_prints_what_the_page_shows(page, scratch):
    assert_shows_what_it_prints(page)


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
    assert [name for name in qbridge.__all__ if not re.search(rf"### `{name}\b", page)] == []


@pytest.mark.parametrize("name", ["api", "gates"])
def test_a_generated_page_is_current(name):
    script = ROOT / "docs" / f"generate_{name}.py"
    done = subprocess.run([sys.executable, script], capture_output=True, check=True)
    assert done.stdout == (ROOT / "docs" / f"{name}.md").read_bytes()


def test_a_page_that_shows_other_output_fails(scratch):
    page = scratch / "page.md"
    page.write_text("```python\nprint(1 + 1)\n```\n\n```text\n3\n```\n")
    with pytest.raises(AssertionError, match="printed"):
        assert_shows_what_it_prints(page)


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
