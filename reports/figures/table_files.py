"""Write a paper's tables for Word and for LaTeX, with the three rules that journals ask for."""

import io
import zipfile
from dataclasses import dataclass
from typing import cast

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor
from docx.styles.style import ParagraphStyle
from docx.table import _Cell
from docx.text.paragraph import Paragraph

from ..text.formats import printable
from ..text.latex import breakable_text, latex_text
from .notation import Notation, as_plain, pieces

_LINE_MM = 170  # Of an A4 page with margins of 20 mm.
_LINE_CHARACTERS = 118  # That fit that line in a table's small type.
_MOST_LINES = 36  # Of a table on one such page.


@dataclass(frozen=True)
class PaperTable:
    """Its first `word_columns` hold words, and the others numbers."""

    caption: str
    headings: list[str]
    rows: list[list[str]]
    notes: list[str]
    word_columns: int = 1


def _shares(table: PaperTable) -> list[float]:
    """Return each column's share of the line. Numbers get the room that they need, and words the rest."""
    longest = [max(map(len, column)) + 2 for column in zip(*table.rows, strict=True)]
    words = [max(map(len, as_plain(heading).split(" (", 1))) + 2 for heading in table.headings]
    widths = [float(max(pair)) for pair in zip(longest, words, strict=True)]
    count = table.word_columns
    while sum(widths) > _LINE_CHARACTERS and max(widths[:count]) > 16:
        widths[widths.index(max(widths[:count]))] -= 1
    return [width / sum(widths) for width in widths]


def _add_text(paragraph: Paragraph, text: str) -> None:
    for part, style in pieces(text):
        run = paragraph.add_run(printable(part))
        run.italic, run.font.subscript = style == "italic" or None, style == "subscript" or None


def _rule(cell: _Cell, sides: list[str]) -> None:
    """Draw a cell's borders, for which python-docx has no property."""
    borders = OxmlElement("w:tcBorders")
    for side in sides:
        borders.append(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): "6", qn("w:color"): "000000"}))
    cell._tc.get_or_add_tcPr().append(borders)


def word_file(tables: list[PaperTable]) -> bytes:
    document = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    section = document.sections[0]
    section.page_width, section.page_height = Mm(210), Mm(297)
    section.left_margin = section.right_margin = Mm((210 - _LINE_MM) / 2)
    for name in ("Normal", "Caption"):
        style = cast(ParagraphStyle, document.styles[name])
        style.font.name, style.font.size, style.font.bold = "Times New Roman", Pt(9), False
        style.font.color.rgb = RGBColor(0, 0, 0)
        style.paragraph_format.space_before = style.paragraph_format.space_after = Pt(2)
        style.paragraph_format.line_spacing = 1
    for number, table in enumerate(tables, 1):
        caption = document.add_paragraph(style="Caption")
        caption.paragraph_format.space_before, caption.paragraph_format.keep_with_next = Pt(18), True
        caption.add_run(f"Table {number}. ").bold = True
        _add_text(caption, table.caption)
        grid, widths = document.add_table(0, len(table.headings)), [Mm(_LINE_MM * share) for share in _shares(table)]
        grid.autofit = False
        for column, width in zip(grid.columns, widths, strict=True):
            column.width = width
        for line, texts in enumerate([table.headings, *table.rows]):
            row = grid.add_row()
            if line == 0:
                row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))  # It repeats on each page.
            for index, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
                _add_text(cell.paragraphs[0], text)
                if index >= table.word_columns:
                    cell.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER
                if line in (0, len(table.rows)):
                    _rule(cell, ["bottom"] if line else ["top", "bottom"])
        for note in table.notes:
            _add_text(document.add_paragraph(), note)
    saved, undated = io.BytesIO(), io.BytesIO()
    document.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(undated, "w") as target:
        for name in source.namelist():  # Without the time of writing, the same tables give the same bytes.
            target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
    return undated.getvalue()


def _latex(text: str) -> str:
    if not isinstance(text, Notation):
        return breakable_text(text)
    forms = {"text": "{}", "italic": "${}$", "subscript": r"$_{{\mathrm{{{}}}}}$"}
    escaped = ((latex_text(part), style) for part, style in pieces(text))
    parts = (
        forms[style].format(part if style == "text" else part.replace("$", " ").strip()) for part, style in escaped
    )
    return "".join(parts).replace("$$", " ").replace("$ K", "$~K")  # A unit stays on one line.


def _tabular(table: PaperTable, rows: list[list[str]]) -> list[str]:
    def line(texts: list[str]) -> str:
        alignments = (r"\raggedright" if index < table.word_columns else r"\centering" for index in range(len(texts)))
        return (
            " & ".join(f"{a} {_latex(text)}" for a, text in zip(alignments, texts, strict=True)) + r" \tabularnewline"
        )

    columns = "".join(rf"p{{\dimexpr {share - 0.0005:.4f}\linewidth-2\tabcolsep}}" for share in _shares(table))
    body = [line(table.headings), r"\hline", *map(line, rows)]
    return [rf"\begin{{tabular}}{{{columns}}}", r"\hline", *body, r"\hline", r"\end{tabular}"]


def _by_page(table: PaperTable) -> list[list[list[str]]]:
    room = [share * _LINE_CHARACTERS - 2 for share in _shares(table)]
    pages, used = [[]], 0
    for row in table.rows:
        lines = max(int(len(text) // width) + 1 for text, width in zip(row, room, strict=True))
        if used + lines > _MOST_LINES and pages[-1]:
            pages, used = [*pages, []], 0
        pages[-1].append(row)
        used += lines
    return pages


def latex_file(tables: list[PaperTable]) -> bytes:
    """Return a whole document. Each table in it needs no package, so it can be copied into any journal's class."""
    lines = [r"\documentclass[a4paper]{article}", rf"\textwidth={_LINE_MM}mm \oddsidemargin=-5mm", r"\begin{document}"]
    for table in tables:
        pages = _by_page(table)
        for number, rows in enumerate(pages):
            lines += ["", r"\begin{table*}", *[r"\addtocounter{table}{-1}"] * bool(number)]
            lines.append(rf"\caption{{{'Continued.' if number else _latex(table.caption)}}}")
            lines += [
                r"\smallskip\footnotesize\setlength{\tabcolsep}{3pt}\renewcommand{\arraystretch}{1.2}",
                *_tabular(table, rows),
            ]
            if rows is pages[-1]:
                lines += [rf"\par\smallskip\raggedright {_latex(note)}" for note in table.notes]
            lines += [r"\end{table*}"]
        lines.append(r"\clearpage" if len(table.rows) > 5 else "")  # LaTeX can hold back only so many tables.
    return "\n".join([*lines, "", r"\end{document}", ""]).encode()
