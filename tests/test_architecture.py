import re
from pathlib import Path

PACKAGE = Path(__file__).parent.parent / "hfcast"
# The config stands after the stages whose options it gathers.
ORDER = [
    *("version", "core", "numerics", "data", "hierarchy", "models", "workers", "combine"),
    *(
        "reconcile",
        "evaluate",
        "describe",
        "config",
        "results",
        "report",
        "experiment",
        "api",
        "cli",
    ),
]


def test_no_stage_imports_a_later_one():
    backwards = [
        f"{path.relative_to(PACKAGE)} imports {imported}"
        for stage in ORDER[1:]
        for path in (PACKAGE / stage).rglob("*.py")
        for imported in re.findall(r"(?:from|import) hfcast\.(\w+)", path.read_text("utf-8"))
        if ORDER.index(imported) > ORDER.index(stage)
    ]
    assert backwards == []
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(ORDER[1:])


def test_the_report_reads_only_results():
    sources = " ".join(path.read_text("utf-8") for path in (PACKAGE / "report").rglob("*.py"))
    assert set(re.findall(r"from hfcast\.(\w+)", sources)) <= {"core", "results", "report"}
