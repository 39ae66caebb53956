"""Results out to other programs, and ratings in from them."""

from pathlib import Path
from typing import Any

from ..analytics.entries import all_entries
from ..analytics.like_for_like import bring
from ..analytics.selection import Choices, chosen_entries
from ..reports.formats import FORMULA, NUMBER
from ..schemas import columns
from ..schemas.collectors import LabFile
from ..schemas.errors import SunrigError, suggest
from ..schemas.load import read_lab, read_toml
from ..sql import facts, store, warehouse
from .drafting import toml_text

USUAL_TABLES = ["comparison", "differences", "parameters", "curves", "flow_rates", "flow_effect", "budget"]
USUAL_TABLES += ["periods", "test_days", "findings", "rejects", "files", "campaigns"]
_SUFFIXES = {"xlsx": ".xlsx", "csv": ".csv", "parquet": ".parquet", "sam": ".csv", "energyplus": ".idf"}


def prepared(root: Path, target: Path) -> Path:
    """A path to write a result to, which is none of the lab's inputs."""
    whole = target.resolve()
    if whole.is_relative_to(root / "campaigns") or whole.suffix in (".toml", ".duckdb"):
        raise SunrigError(
            f"{target} would lie among the lab's inputs. Choose another place, such as the reports folder."
        )
    whole.parent.mkdir(parents=True, exist_ok=True)
    return target


def write_whole(target: Path, content: bytes) -> None:
    """A reader sees the old file or the new one, never half of it."""
    draft = target.with_name(f".{target.name}.draft")
    try:
        draft.write_bytes(content)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def export(root: Path, format: str | None, names: list[str], output: Path | None) -> tuple[list[Path], list[str]]:
    """`names` are tables, or campaigns for the simulators. Returns the files written, and remarks."""
    by_suffix = {suffix: name for name, suffix in reversed(_SUFFIXES.items())}
    format = format or by_suffix.get(output.suffix.lower() if output else "", "xlsx")
    one_file = output if output and output.suffix and not output.is_dir() else None

    def target(stem: str) -> Path:
        return prepared(root, one_file or (output or root / "reports") / f"{stem}{_SUFFIXES[format]}")

    if format in ("sam", "energyplus"):
        text, remarks = _for_simulator(root, format, names)
        write_whole(path := target(f"collectors-{format}"), text.encode())
        return [path], remarks
    for name in names:
        if name not in columns.tables():
            raise SunrigError(f'There is no table "{name}". {suggest(name, columns.tables())}')
    tables = list(dict.fromkeys(names)) or USUAL_TABLES
    if format == "xlsx":
        content, remarks = _workbook(root, tables, bool(names))
        write_whole(path := target("sunrig"), content)
        return [path], remarks
    if one_file and len(tables) > 1:
        raise SunrigError(f"Each table gets a {format} file of its own. Name one table, or give a folder as --output.")
    with warehouse.reading(root) as db:
        for table in tables:
            facts.copy_table(db, table, str(target(table).resolve()), format, FORMULA, NUMBER)
    return [target(table) for table in tables], []


def _workbook(root: Path, tables: list[str], named: bool) -> tuple[bytes, list[str]]:
    from ..reports.workbook import MOST_ROWS, to_workbook

    sheets, remarks = {}, []
    with warehouse.reading(root) as db:
        for table in tables:
            where = "accepted" if table == "periods" and not named else "true"
            if (rows := facts.row_count(db, table, where)) <= MOST_ROWS:
                sheets[table] = facts.whole_table(db, table, where)
                continue
            remarks.append(f"{table} has {rows:,} rows, more than a sheet holds. Export it with --format parquet.")
            if named:
                raise SunrigError(remarks[-1])
    return to_workbook(sheets), remarks


def _for_simulator(root: Path, format: str, campaigns: list[str]) -> tuple[str, list[str]]:
    from ..reports.simulators import to_energyplus, to_sam

    with warehouse.reading(root) as db:
        entries = all_entries(store.load_results(db))
    key = "campaign" if set(campaigns) - {it.collector for it in entries if it.campaign} else "collector"
    usable, remarks = [], []
    for entry in chosen_entries(entries, Choices({key: campaigns})):
        standing = bring(
            entry.for_simulation() if entry.head_on else entry,
            "gross" if "gross" in entry.areas_m2 else entry.area_basis or "",
            "inlet",
        )
        if (
            not entry.power_follows_area
            or entry.geometry not in ("flat_plate", "evacuated_tube", "other")
            or entry.fluid == "air"
        ):
            remarks.append(f"{entry.campaign} is left out: the program models liquid collectors in one plane only.")
        elif standing.set_apart or standing.curve is None:
            remarks.append(f"{entry.label} is left out: {standing.set_apart or 'it has no efficiency curve'}.")
        else:
            usable.append(standing)
            remarks += [f"{entry.campaign} has no gross area, so its {entry.area_basis} area is given."] * (
                standing.area_basis != "gross"
            )
            remarks += [f"{entry.campaign} has no incidence modifier, so that field is blank."] * (entry.b0 is None)
    remarks = list(dict.fromkeys(remarks))
    if not usable:
        raise SunrigError("\n".join(["There is no curve to export.", *remarks]))
    return (to_sam if format == "sam" else to_energyplus)(usable), remarks


def import_ratings(root: Path, path: Path, match: str) -> tuple[int, list[str]]:
    """Add collectors to ratings.toml and to the comparison. Returns how many, and the rows left out."""
    from ..readers.reference.sam_library import read_library
    from .ingest import renew_comparison

    found, skipped = read_library(path, match)
    if not found:
        raise SunrigError(
            "\n".join(
                [
                    *skipped,
                    f"{path} holds no usable collector" + f' that matches "{match}"' * bool(match) + ".",
                ]
            )
        )
    with warehouse.write_lock(root):
        own = read_toml(root, "lab.toml", LabFile).collectors
        earlier = read_toml(root, "ratings.toml", LabFile).collectors if (root / "ratings.toml").exists() else {}
        skipped += [f'"{name}" is left out: lab.toml has a collector of that name.' for name in found if name in own]
        found = {name: it for name, it in found.items() if name not in own}
        text = "# Collectors imported by `sunrig ratings`. Campaigns can name them, like those in lab.toml.\n"
        for name, collector in sorted((earlier | found).items()):
            text += f"\n[collectors.{toml_text(name)}]\n" + "".join(
                f"{pair}\n" for pair in _pairs(collector.model_dump(exclude_defaults=True))
            )
        write_whole(root / "ratings.toml", text.encode())
        with warehouse.writing(root, small=True) as db:
            renew_comparison(db, read_lab(root))
    return len(found), skipped


def _pairs(table: dict[str, Any]) -> list[str]:
    return [
        f"{key} = {{ {', '.join(_pairs(value))} }}" if isinstance(value, dict) else f"{key} = {toml_text(value)}"
        for key, value in table.items()
    ]
