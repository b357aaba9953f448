"""Writes tables as Markdown and as LaTeX, in which no name can be taken for markup."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hfcast.report.blocks import Cell, TableColumn

BEST, TIED = "best", "tied"  # the tags of cells that are marked
_ROWS_ON_A_PAGE = 40
_FLOATS_AT_ONCE = 10  # LaTeX stops when too many tables are waiting for a page
_LONGEST_UNBROKEN = 30  # characters. A column with a longer name has its lines wrapped
_LATEX_SIGNS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    # In braces, these join no ligature, and are no option of the command that ends a row.
    **{sign: f"{{{sign}}}" for sign in "[]*-,"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "'": r"\textquotesingle{}",
    '"': r"\texttt{\char34}",
    "−": "$-$",
    "–": "--",
    "†": r"$\dagger$",
}
_LATEX_OPENING = r"""% Needs \usepackage{booktabs}, and \usepackage[T1]{fontenc} for some accents.
% A letter that pdflatex has no font for is shown as its code.
\providecommand{\hfcastletter}[2]{\ifdefined\Umathchar#1\else
  \ifcsname u8:\detokenize{#1}\endcsname#1\else{[U+#2]}\allowbreak\fi\fi}
% A table that is too wide is shrunk if graphicx is loaded, and otherwise centred.
\providecommand{\hfcastfit}[1]{\sbox0{#1}\ifdim\wd0>\linewidth\ifdefined\resizebox
  \sbox0{\resizebox{\linewidth}{!}{#1}}\fi\fi\makebox[\linewidth]{\usebox0}}
"""


class PaperTable(NamedTuple):
    label: str  # for references, and so never a user's text
    caption: str
    columns: Sequence[TableColumn]

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


def as_markdown(tables: Sequence[PaperTable]) -> str:
    return "\n".join("\n".join(_markdown_lines(table)) + "\n" for table in tables)


def _markdown_lines(table: PaperTable) -> Iterator[str]:
    yield f"{_markdown_text(table.caption)}\n"
    headings = [_markdown_text(column.heading) for column in table.columns]
    rules = ["---:" if column.is_numeric else ":---" for column in table.columns]
    for cells in (headings, rules, *(map(_markdown_cell, row) for row in table.rows)):
        yield f"| {' | '.join(cells)} |"


def _markdown_cell(cell: Cell) -> str:
    text = _markdown_text(cell.text)
    return {BEST: f"**{text}**", TIED: f"{text}†"}.get(cell.tag, text)


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$#@]|:(?=//)|(?<=www)\.", r"\\\g<0>", _one_line(text))


def as_latex(tables: Sequence[PaperTable]) -> str:
    """Returns the tables as LaTeX floats, for a paper to `\\input`.

    A table too long for a page is continued in another float.
    """
    floats = [
        "\n".join(_latex_lines(table, first))
        for table in tables
        for first in range(0, len(table.rows), _ROWS_ON_A_PAGE)
    ]
    pages = (
        "\n\n".join(floats[first : first + _FLOATS_AT_ONCE])
        for first in range(0, len(floats), _FLOATS_AT_ONCE)
    )
    return _LATEX_OPENING + "\n" + "\n\n\\clearpage\n\n".join(pages) + "\n"


def latex_document(names: Sequence[str]) -> str:
    """Returns a complete LaTeX document that inputs the named files of tables."""
    lines = [
        r"\documentclass{article}",
        r"\usepackage[T1]{fontenc}",
        r"\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}",
        r"\usepackage[margin=2.5cm]{geometry}",
        r"\usepackage{booktabs,graphicx}",
        r"\begin{document}",
        *(rf"\input{{{name}}}\clearpage" for name in names),
        r"\end{document}",
    ]
    return "\n".join(lines) + "\n"


def _latex_lines(table: PaperTable, first: int) -> Iterator[str]:
    yield r"\begin{table}[htbp]"
    yield r"\centering\footnotesize\setlength{\tabcolsep}{4pt}"
    if first:
        yield rf"Table~\ref{{tab:{table.label}}}, continued.\par"
    else:
        # The short caption is for the list of tables, where a letter's test would not survive.
        short = table.label.replace("-", " ").capitalize()
        yield rf"\caption[{short}]{{{latex_text(table.caption)}}}\label{{tab:{table.label}}}"
    yield rf"\smallskip\hfcastfit{{\begin{{tabular}}{{{''.join(map(_alignment, table.columns))}}}"
    yield r"\toprule"
    yield " & ".join(map(_latex_heading, table.columns)) + r" \\"
    yield r"\midrule"
    for row in table.rows[first : first + _ROWS_ON_A_PAGE]:
        yield " & ".join(map(_latex_cell, row)) + r" \tabularnewline"
    yield r"\bottomrule"
    yield r"\end{tabular}}"
    yield r"\end{table}"


def _alignment(column: TableColumn) -> str:
    if column.is_numeric:
        return "r"
    is_long = any(len(cell.text) > _LONGEST_UNBROKEN for cell in column.cells)
    return r"p{0.3\linewidth}" if is_long else "l"


def _latex_heading(column: TableColumn) -> str:
    """Returns a column's heading, on two lines if it is long and over numbers, to fit the page."""
    words = _one_line(column.heading).split()
    if len(words) < 2 or len(column.heading) <= 10 or not column.is_numeric:
        return latex_text(column.heading)
    lines = (
        latex_text(" ".join(part)) for part in (words[: len(words) // 2], words[len(words) // 2 :])
    )
    return r"\begin{tabular}[b]{@{}r@{}}" + r"\\".join(lines) + r"\end{tabular}"


def _latex_cell(cell: Cell) -> str:
    text = latex_text(cell.text)
    return {BEST: rf"\textbf{{{text}}}", TIED: rf"{text}\rlap{{$^\dagger$}}"}.get(cell.tag, text)


def latex_text(text: str) -> str:
    # A hyphen or a comma is special only before another, and is easier to edit bare.
    return re.sub(r"([-,])(?=\1)|[^-,]", lambda found: _latex_letter(found[0]), _one_line(text))


def _latex_letter(letter: str) -> str:
    if letter in _LATEX_SIGNS or letter.isascii():
        return _LATEX_SIGNS.get(letter, letter)
    return rf"\hfcastletter{{{letter}}}{{{ord(letter):04X}}}"


def _one_line(text: str) -> str:
    letters = unicodedata.normalize("NFC", text)
    return "".join(letter if letter.isprintable() else " " for letter in letters).strip()
