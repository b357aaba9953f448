"""The tables and figures for a paper."""

import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner
from markdown_it import MarkdownIt

import hfcast
from hfcast.cli.main import main
from hfcast.report.blocks import texts
from hfcast.report.figures.chart import Chart, Line, Style, Subplot
from hfcast.report.figures.render import render
from hfcast.report.markup import PaperTable, as_latex, as_markdown, latex_document
from tests.report.made_reports import KEYS, publish, sales

ODD = r"R&D_1 100% a\b"
NAMES = [ODD, "#1 {$x^2$}~", "[1] *a* <b>|</b> `c`", "a--b,,c !`", r"\input{x}", "www.a.b", "é"]
OUTPUT = {"figures": False, "tables": ["markdown", "latex"]}
TWINS = [{"type": "snaive", "name": name, "transform": "log"} for name in ("twin", "its twin")]
MODELS = ["snaive", {"type": "drift", "name": ODD}, *TWINS]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    out = tmp_path_factory.mktemp("paper")
    return publish(out, models=MODELS, timing={"repeats": 3}, output=OUTPUT)


def markdown_tables(text):
    """Each table's rows as a Markdown reader finds them, with the bold cells in <strong>."""
    html = MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(text)
    return [
        [
            [f"<{cell[0].tag}>{cell[0].text}" if len(cell) else cell.text for cell in row]
            for row in table.iter("tr")
        ]
        for table in ElementTree.fromstring(f"<page>{html}</page>").iter("table")
    ]


def compiled_text(folder):
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        pytest.skip("needs pdflatex with booktabs, and pdftotext")
    subprocess.run(["pdflatex", "-halt-on-error", "all"], cwd=folder, check=True, timeout=120)
    return subprocess.check_output(["pdftotext", "-layout", "all.pdf", "-"], cwd=folder, text=True)


def test_the_leaderboard_has_each_levels_scores_with_the_best_and_the_tied_marked(study):
    header, *rows = markdown_tables((study.folder / "tables/leaderboard.md").read_text("utf-8"))[0]
    assert header == ["Method", "total", "region", "shop", "all series"]
    assert any(verdict["tied"] for verdict in study.verdicts)
    for column, verdict in enumerate(study.verdicts, start=1):
        expected = {}
        scores = study.table("metrics", sample="test", level=verdict["level"])
        for row in scores.itertuples():
            label = f"{row.model} + {row.reconciliation}".removesuffix(" + base")
            text = f"{row.mase:.3f}"
            if text == f"{scores['mase'].min():.3f}":
                expected[label] = f"<strong>{text}"
            else:
                expected[label] = f"{text}†" if label in verdict["tied"] else text
        assert {row[0]: row[column] for row in rows} == expected
    cells = [cell for row in rows for cell in row]
    assert sum("<strong>" in cell for cell in cells) > 4 and any("†" in cell for cell in cells)


def test_every_test_and_run_time_is_in_the_tables(study):
    tests, [times] = (
        markdown_tables((study.folder / f"tables/{name}.md").read_text("utf-8"))
        for name in ("tests", "timings")
    )
    shown = [
        float(row[header.index("p")].replace("−", "-")) for header, *rows in tests for row in rows
    ]
    assert sorted(shown) == pytest.approx(sorted(study.tests["p_value"].dropna()), rel=0.006)
    means = [float(row[2].strip("<strong>†")) for row in times[1:]]
    assert means == pytest.approx(study.table("timing_summary")["mean"].tolist(), abs=0.0006)


def test_names_stay_text_in_markdown():
    [table] = markdown_tables(as_markdown([PaperTable("a", "", [texts(ODD, [*NAMES, "a\nb"])])]))
    assert table == [[name] for name in (ODD, *NAMES, "a b")]


def test_names_stay_text_in_latex_however_many_tables_and_rows(tmp_path):
    names = PaperTable("names", f"{ODD} 東", [texts("Київ", [*NAMES, *range(100)])])
    many = [PaperTable(f"t{number}", "", [texts("a", range(30))]) for number in range(60)]
    (tmp_path / "names.tex").write_text(as_latex([names, *many]), encoding="utf-8")
    (tmp_path / "all.tex").write_text(latex_document(["names"]))
    lines = [line.strip() for line in compiled_text(tmp_path).splitlines()]
    assert {*NAMES, "99", "[U+041A][U+0438][U+0457][U+0432]"} <= set(lines)


def test_a_runs_latex_compiles(study, tmp_path):
    text = compiled_text(shutil.copytree(study.folder / "tables", tmp_path / "tables"))
    assert f"{ODD} + ols" in text and "Wilcoxon rank-sum" in text


def test_a_rerun_keeps_only_what_the_user_put_among_the_tables(tmp_path):
    options = {"table": sales(KEYS[:1]), "hierarchy": None, "reconcile": [], "output": OUTPUT}
    folder = publish(tmp_path, **options).folder / "tables"
    (folder / "all.pdf").write_text("mine")
    publish(tmp_path, **options | {"output": OUTPUT | {"tables": "markdown"}})
    assert {path.suffix for path in folder.iterdir()} == {".md", ".pdf"}
    assert not list(tmp_path.rglob("*-yours*"))


def test_a_comparison_has_its_runs_formats_unless_told_otherwise(study, tmp_path):
    other = publish(tmp_path, name="other", models=["mean"], output={"figures": False})
    joint = hfcast.compare(study, other, out=tmp_path, output={"figures": False}).folder / "tables"
    for name in ("leaderboard", "timings"):
        table = markdown_tables((joint / f"{name}.md").read_text("utf-8"))[0]
        assert {ODD, "mean + ols"} <= {row[0] for row in table}
    assert (joint / "tests.tex").exists()

    arguments = ["compare", str(other.folder), "-j", "1", "--out", str(tmp_path), "--set"]
    assert CliRunner().invoke(main, [*arguments, "output.figure_format=svg"]).exit_code == 0
    assert {path.suffix for path in (tmp_path / "comparison/figures").iterdir()} == {".svg"}
    for mistake, cure in (
        ("output.tables=word", "markdown, latex"),
        ("seed=1", "only output.tables"),
    ):
        result = CliRunner().invoke(main, [*arguments, mistake])
        assert result.exit_code == 2 and cure in result.output


def test_a_figure_for_print_keeps_names_as_text_and_is_the_same_each_time():
    name = "$a_b$ </text> & 100%"
    chart = Chart("a", "Title", "", [Subplot([Line([0, 1], [1, 2], Style("#000"), name)])])
    svg, pdf = (render(chart, each)[1][each] for each in ("svg", "pdf"))
    assert name in [each.text for each in ElementTree.fromstring(svg).findall(".//{*}text")]
    assert pdf.startswith(b"%PDF") and b"/FontFile2" in pdf and b"/Subtype /Image" not in pdf
    assert [render(chart, each)[1][each] for each in ("svg", "pdf")] == [svg, pdf]


def test_a_caption_tells_what_holds_in_every_row_from_what_holds_in_some(study):
    text = (study.folder / "tables/tests.md").read_text("utf-8")
    assert "Basis: best against each; across 6 origins. An adjusted" in text
    header, *rows = markdown_tables(text)[0]
    notes = {row[1]: row[-1] for row in rows}
    assert header[-1] == "Note" and notes["its twin + ols"] == "the losses are identical"
    assert not notes["snaive"]
