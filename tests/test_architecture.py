"""The layout that docs/architecture.md describes."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parent.parent
FILES = sorted((ROOT / "hfcast").glob("*/**/*.py"))
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text("utf-8")
    )
    for path in FILES
}
[DIAGRAM] = re.findall(
    r"(?:^    .*→.*\n)+", (ROOT / "docs/architecture.md").read_text("utf-8"), re.M
)
ORDER = ["version", *re.findall(r"\w+", DIAGRAM)]


def imports(module):
    """Those inside functions and under TYPE_CHECKING count too."""
    return {
        f"{node.module}.{name.name}" if f"{node.module}.{name.name}" in MODULES else node.module
        for node in ast.walk(MODULES[module])
        if isinstance(node, ast.ImportFrom) and node.module.startswith("hfcast.")
        for name in node.names
    }


def stage(module):
    return module.split(".")[1]


def repeated(names):
    return [name for name, count in Counter(names).items() if count > 1]


def test_no_stage_imports_one_that_the_docs_draw_after_it():
    assert {stage(module) for module in MODULES} == set(ORDER[1:])
    backwards = [
        f"{module} imports {imported}"
        for module in MODULES
        for imported in imports(module)
        if ORDER.index(stage(imported)) > ORDER.index(stage(module))
    ]
    assert backwards == []


def test_no_modules_import_each_other_in_a_circle():
    order = list(TopologicalSorter({module: imports(module) for module in MODULES}).static_order())
    assert set(MODULES) <= set(order)


def test_the_report_reads_only_results():
    read = {stage(each) for name in MODULES if stage(name) == "report" for each in imports(name)}
    assert read == {"core", "results", "report"}


def test_a_name_finds_one_file_or_one_class():
    assert repeated(path.name for path in FILES if path.name != "__init__.py") == []
    nodes = (node for tree in MODULES.values() for node in tree.body)
    assert repeated(node.name for node in nodes if isinstance(node, ast.ClassDef)) == []
