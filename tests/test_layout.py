"""The import contracts order the packages. This holds that no modules form a circle."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import qbridge

PACKAGE = Path(qbridge.__file__).parent


def import_statements(node):
    """Those in functions too, but not those that only a type checker reads."""
    if isinstance(node, ast.Import | ast.ImportFrom):
        yield node
    elif isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        for each in node.orelse:
            yield from import_statements(each)
    elif not isinstance(node, ast.expr):
        for each in ast.iter_child_nodes(node):
            yield from import_statements(each)


def check_no_circle(sources):
    graph = TopologicalSorter()
    for module, text in sources.items():
        for statement in import_statements(ast.parse(text)):
            origin = getattr(statement, "module", None)
            for alias in statement.names:
                name = f"{origin}.{alias.name}" if origin else alias.name
                graph.add(module, name if name in sources or not origin else origin)
    graph.prepare()


def test_no_imports_form_a_circle():
    sources = {}
    for path in PACKAGE.rglob("*.py"):
        name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        sources[name.removesuffix(".__init__")] = path.read_text(encoding="utf-8")
    check_no_circle(sources)


@pytest.mark.parametrize("statement", ["import p.a", "from p import a", "from p.a import f"])
def test_a_circle_through_a_function_is_found(statement):
    with pytest.raises(CycleError):
        check_no_circle({"p.a": "import p.b", "p.b": f"def late():\n    {statement}"})
