"""Write a paper's figures, tables and methods into a folder."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from ...schemas.choices import FIGURES, FigureChoices
from ...sql import warehouse
from ...sql.connection import Connection
from ...utils.errors import count
from ...utils.progress import Progress
from ..text.formats import markdown_text
from ..text.names import joined
from . import curve_figures, daily_figures, day_figures, effect_figures, flow_figures, shape_figures
from .drawing import journal_style, pictures
from .figure import Figure, NotPossible, figure_csv
from .folder import OutputFolder
from .layout import pages, usual_columns
from .methods import CAUTIONS_HEADING, methods_text
from .panels import full_caption
from .subjects import Subject, Test, chosen_subjects
from .table_files import latex_file, word_file
from .tables import paper_tables

_MOST_NAME_CHARACTERS = 100


@dataclass(frozen=True)
class Paper:
    """What was written. `skipped` and `warnings` are sentences."""

    folder: Path
    figures: list[str]
    documents: list[str]
    paths: list[Path]
    skipped: list[str]
    warnings: list[str]
    has_cautions: bool  # Whether methods.md lists warnings on the results.


def _makers(
    root: Path, db: Connection, subject: Subject, choices: FigureChoices
) -> dict[str, Callable[[], list[Figure]]]:
    return {
        "day": lambda: day_figures.day_figures(db, subject, choices.days),
        "runs": lambda: day_figures.overlay_figures(db, subject, choices.days),
        "curve": lambda: curve_figures.curve_figures(subject),
        "curve-mean": lambda: curve_figures.curve_figures(subject, "mean"),
        "flow": lambda: flow_figures.flow_efficiency_figures(subject),
        "rise": lambda: flow_figures.flow_rise_figures(subject),
        "pressure": lambda: flow_figures.pressure_drop_figures(subject),
        "daily": lambda: daily_figures.daily_figures(subject),
        "effects": lambda: effect_figures.effect_figures(subject),
        "loss": lambda: shape_figures.loss_figures(db, subject),
        "around": lambda: shape_figures.survey_figures(db, subject),
        "energy": lambda: shape_figures.energy_figures(root, subject),
    }


def write_paper(root: Path, choices: FigureChoices, progress: Progress) -> Paper:
    """Write what was chosen. Where a study is not the only subject, its files begin with its name."""
    figures: list[Figure] = []
    documents: dict[str, bytes] = {}
    reasons: dict[tuple[str, str], list[str]] = {}  # The subjects for which a figure was skipped for one reason.
    with warehouse.reading(root) as db:
        subjects = chosen_subjects(db, choices.names)
        for subject in subjects:
            prefix = f"{subject.study}-" if subject.study and len(subjects) > 1 else ""
            for kind, make in _makers(root, db, subject, choices).items():
                is_unused = kind == "effects" and not subject.study and len(choices.kinds) > 1
                if kind not in choices.kinds or is_unused:  # A lab without studies need not hear of effects.
                    continue
                try:
                    figures += [replace(one, name=prefix + one.name) for one in make()]
                except NotPossible as reason:
                    reasons.setdefault((kind, str(reason)), []).append(subject.study or "the campaigns outside studies")
            if "tables" in choices.kinds and (tables := paper_tables(subject)):
                name = _file_name(f"{prefix}tables", documents)
                documents |= {f"{name}.docx": word_file(tables), f"{name}.tex": latex_file(tables)}
        if "methods" in choices.kinds:
            documents["methods.md"] = methods_text(db, subjects).encode()
    skipped = [
        f"{kind} ({FIGURES[kind]}){f' for {joined(names)}' * (len(names) < len(subjects))}: {reason}."
        for (kind, reason), names in reasons.items()
    ]
    if left_out := list(dict.fromkeys(name for figure in figures for name in figure.left_out)):
        skipped.append(f"curve for {joined(left_out)}: there are no test periods with a reduced temperature.")
    folder = OutputFolder(root, choices.output or root / "reports" / "figures")
    try:
        names, warnings = _draw(figures, [test for one in subjects for test in one.tests], choices, folder, progress)
        if names:
            documents["captions.md"] = _captions(folder).encode()
        written = [name for name, content in documents.items() if folder.write({name: content})]
    finally:
        folder.save_record()
    has_cautions = "methods.md" in written and CAUTIONS_HEADING in documents["methods.md"].decode()
    return Paper(
        folder.path, names, written, folder.written, skipped, warnings + _folder_warnings(folder), has_cautions
    )


def _file_name(text: str, taken: dict[str, bytes] | dict[str, str]) -> str:
    """Return a stem that is safe on every system and in LaTeX, and that no file of this run has."""
    stem = re.sub(r"[\W_]+", "-", text).strip("-")[:_MOST_NAME_CHARACTERS]
    stem = stem.encode()[: 2 * _MOST_NAME_CHARACTERS].decode(errors="ignore")
    used = {name.partition(".")[0].casefold() for name in taken}
    return next(
        name for n in range(1, len(used) + 2) if (name := f"{stem}-{n}" if n > 1 else stem).casefold() not in used
    )


def _draw(
    figures: list[Figure], tests: list[Test], choices: FigureChoices, folder: OutputFolder, progress: Progress
) -> tuple[list[str], list[str]]:
    """Write each figure's pictures and data. Return the names that were written, and warnings."""
    captions: dict[str, str] = {}
    names = []
    with journal_style() as caught:
        for figure in figures:
            for columns in choices.columns or (usual_columns(figure),):
                for page in pages(figure, columns):
                    name = _file_name(page.name + f"-{columns}col" * (len(choices.columns) > 1), captions)
                    captions[name] = full_caption(page, tests)
                    progress(f"drawing {name}")
                    files = pictures(page, columns, choices.formats) | {"csv": figure_csv(page)}
                    if folder.write({f"{name}.{ending}": content for ending, content in files.items()}):
                        folder.captions[name] = captions[name]
                        names.append(name)
    lacks_letters = any(str(warning.message).startswith("Glyph") for warning in caught)
    advice = "The figures' font lacks some letters of your names, and shows boxes. Rename them, or edit the SVG files."
    return names, [advice] * lacks_letters


def _captions(folder: OutputFolder) -> str:
    present = {name: text for name, text in folder.captions.items() if (folder.path / f"{name}.csv").is_file()}
    return "# Captions\n" + "".join(f"\n**{name}.** {markdown_text(text)}\n" for name, text in present.items())


def _folder_warnings(folder: OutputFolder) -> list[str]:
    warnings = []
    if folder.kept:
        warnings.append(
            f"Not renewed, because you wrote or changed these files: {joined([path.name for path in folder.kept])}. "
            "To get new ones, rename yours or choose another folder."
        )
    if earlier := folder.earlier_files():
        warnings.append(
            f"The folder also has {count(len(earlier), 'file')} of an earlier run, such as {earlier[0].name}, which "
            "may show older results. Use an empty folder for your final set."
        )
    return warnings
