"""The columns of a drafted table of runs, from what the runs' names say."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise

from ...data.fluids import PARTICLES
from ...readers.guesses.run_names import NameParts, Quantity
from ...schemas.campaigns import CampaignFile
from ...schemas.channels import CHANNELS
from ...schemas.collectors import Collector
from ...utils.errors import count
from .draft_text import MARK

UNKNOWN = "?"
_RESERVED = {*CHANNELS, *CampaignFile.model_fields, "file", "sheet", "date", "start", "end"}
_LEAST_GLYCOL_PCT = 5  # No nanofluid is this thick, and no antifreeze this thin.


@dataclass(frozen=True)
class RunColumn:
    heading: str
    cells: list[str]  # One for each run.
    doubt: str = ""
    may_be_factor: bool = True

    @property
    def name(self) -> str:
        return self.heading.partition(" (")[0]

    @property
    def levels(self) -> list[str]:
        levels = [cell for cell in dict.fromkeys(self.cells) if cell not in ("", UNKNOWN)]
        return sorted(levels, key=float) if all(map(_is_number, levels)) else levels

    def check_line(self, table: str) -> str:
        """Return the comment that marks this column as a guess."""
        levels = ", ".join([*self.levels[:8], *["…"] * (len(self.levels) > 8)])
        sentences = [f'in {table}, "{self.heading}" is {levels or "empty"}', self.doubt]
        if unknown := self.cells.count(UNKNOWN):
            sentences.append(f"Replace the {UNKNOWN} in {count(unknown, 'row')}")
        return f"# {MARK}: {'. '.join(filter(None, sentences))}."


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"-?\d+(\.\d+)?(e[+-]\d+)?", text))


def _text(value: float) -> str:
    return f"{value:.6g}"


def joined_parts(of_file: NameParts, of_sheet: NameParts) -> NameParts:
    """Combine a workbook's name with a sheet's. Where both give the same thing, the sheet's counts."""
    kinds = {quantity.unit.kind.split()[-1] for quantity in of_sheet.quantities}
    is_base_fluid = bool(of_sheet.fluid) and "share" not in kinds and not of_sheet.particles
    if is_base_fluid:
        kinds.add("share")
    collector = of_sheet if of_sheet.collector or of_sheet.geometry else of_file
    return NameParts(
        collector.collector,
        collector.geometry,
        of_sheet.fluid or of_file.fluid,
        [] if is_base_fluid else of_sheet.particles or of_file.particles,
        of_sheet.quantities + [other for other in of_file.quantities if other.unit.kind.split()[-1] not in kinds],
        of_file.words + of_sheet.words,
    )


def collector_cells(runs: list[NameParts], known: dict[str, Collector], chosen: str | None) -> list[str]:
    """Return each run's collector. A geometry stands for the lab's only collector of that shape, or else for itself."""

    def named(run: NameParts) -> str | None:
        alike = [name for name, collector in known.items() if collector.geometry == run.geometry]
        return run.collector or (alike[0] if len(alike) == 1 else run.geometry)

    cells = [named(run) for run in runs]
    if chosen and not any(run.collector for run in runs) and len(set(cells)) == 1:
        return [chosen] * len(runs)
    only = next(iter(known)) if len(known) == 1 and not any(cells) else None
    return [cell or chosen or only or UNKNOWN for cell in cells]


def is_curved(collector: str, known: dict[str, Collector]) -> bool:
    if collector in known:
        return not known[collector].flat
    return collector in ("sphere", "hemisphere", "cone", "cylinder")


def run_columns(runs: list[NameParts], logs_flow: bool, curved: list[bool]) -> list[RunColumn]:
    """Return the columns that the names suggest, other than the collector."""
    columns = [*_fluid_columns(runs), *_flow_columns(runs, logs_flow), *_quantity_columns(runs, curved)]
    columns += _word_columns(runs)
    seen: Counter[str] = Counter()
    for at, column in enumerate(columns):
        seen[column.name] += 1
        if seen[column.name] > 1:
            heading = column.heading.replace(column.name, f"{column.name}_{seen[column.name]}", 1)
            columns[at] = replace(column, heading=heading)
    return columns


def factors_among(columns: list[RunColumn]) -> list[str]:
    """Return the names of the columns that vary, without any that only repeats another or names each run."""
    factors: list[RunColumn] = []
    for column in columns:
        if not column.may_be_factor or len(column.levels) < 2 or "" in column.cells:
            continue
        names_each_run = len(column.levels) == len(column.cells) and not all(map(_is_number, column.levels))
        if not any(go_together(column.cells, other.cells) for other in factors) and not (names_each_run and factors):
            factors.append(column)
    return [column.name for column in factors]


def go_together(first: list[str], second: list[str]) -> bool:
    """Tell whether each value of one column always stands beside the same value of the other, and the reverse."""
    return len(set(zip(first, second, strict=True))) == len(set(first)) == len(set(second))


def _glycol_share(run: NameParts) -> Quantity | None:
    shares = [share for share in run.of_kind("share") if "%" in share.unit.name and share.value >= _LEAST_GLYCOL_PCT]
    return shares[0] if shares and "glycol" in (run.fluid or "") else None


def _fluid_columns(runs: list[NameParts]) -> list[RunColumn]:
    fluids = [run.fluid for run in runs]
    if any("glycol" in (fluid or "") for fluid in fluids) or len(set(fluids) - {None}) > 1:
        return _base_fluid_columns(runs) + _particle_columns(runs)
    return _particle_columns(runs)


def _base_fluid_columns(runs: list[NameParts]) -> list[RunColumn]:
    names = [run.fluid or UNKNOWN for run in runs]
    doubt = "Each must be a fluid that sunrig knows, such as water, propylene_glycol or Syltherm 800"
    shares = [_glycol_share(run) for run in runs]
    if not any("glycol" in name for name in names):
        return [RunColumn("fluid.name", names, doubt)]
    cells = [
        _text(share.value) if share else UNKNOWN if "glycol" in name else ""
        for name, share in zip(names, shares, strict=True)
    ]
    basis = _basis([share for share in shares if share], "mass")
    return [
        RunColumn("glycol (%)", [cell or "0" for cell in cells], "Runs without glycol have 0"),
        RunColumn("fluid.name", names, doubt, may_be_factor=len(set(names) - {"water", UNKNOWN}) > 1),
        RunColumn(f"fluid.{basis}_fraction (%)", cells, _basis_doubt(basis), may_be_factor=False),
    ]


def _basis(shares: list[Quantity], default: str) -> str:
    stated = {"mass" if share.unit.name in ("wt%", "ppm") else "volume" for share in shares if share.unit.name != "%"}
    return stated.pop() if len(stated) == 1 else default


def _basis_doubt(basis: str) -> str:
    other = "mass" if basis == "volume" else "volume"
    return f"It is assumed to be by {basis}. If it is by {other}, write {other}_fraction in the heading"


def _particle_columns(runs: list[NameParts]) -> list[RunColumn]:
    shares = [next((share for share in run.of_kind("share") if share is not _glycol_share(run)), None) for run in runs]
    named = list(dict.fromkeys("+".join(run.particles) for run in runs if run.particles))
    if not named and not any(shares):
        return []
    concentrations = [
        _text(share.value / (1e4 if share.unit.name == "ppm" else 1))
        if share
        else "0"
        if run.fluid and not run.particles
        else UNKNOWN
        for run, share in zip(runs, shares, strict=True)
    ]
    doubt = "A name with only the base fluid means 0"
    if not named:
        doubt += (
            ". If these are particles, the heat capacity needs two more columns: fluid.particles.name, such as Al2O3, "
            "and fluid.particles.volume_fraction (%) or fluid.particles.mass_fraction (%)"
        )
        return [RunColumn("concentration (%)", concentrations, doubt)]
    particles = [
        "" if concentration == "0" else "+".join(run.particles) or (named[0] if len(named) == 1 else UNKNOWN)
        for run, concentration in zip(runs, concentrations, strict=True)
    ]
    # With several kinds of particles, the base fluid has no kind, so kind and concentration are not independent.
    columns = [RunColumn("concentration (%)", concentrations, doubt, may_be_factor=len(named) == 1)]
    if len(named) > 1:
        cells = [f"{name} {share} %" if name else "none" for name, share in zip(particles, concentrations, strict=True)]
        columns.insert(0, RunColumn("nanofluid", cells, "The value in the first row is the reference"))
    columns.append(RunColumn("fluid.particles.name", particles, "They set the heat capacity", may_be_factor=False))
    usual = _basis([share for share in shares if share], "volume")
    bases = [_basis([share] if share else [], usual) for share in shares]
    for basis in dict.fromkeys(basis for basis, name in zip(bases, particles, strict=True) if name):
        rows = zip(concentrations, particles, bases, strict=True)
        cells = [share if name and own == basis else "" for share, name, own in rows]
        columns.append(RunColumn(f"fluid.particles.{basis}_fraction (%)", cells, _basis_doubt(basis), False))
    if any(lacking := [UNKNOWN if name and name not in PARTICLES else "" for name in particles]):
        doubt = "sunrig does not know these particles, so give their own value"
        columns += [
            RunColumn(f"fluid.particles.{key}", lacking, doubt) for key in ("density_kg_m3", "heat_capacity_j_kg_k")
        ]
    return columns


def _flow_columns(runs: list[NameParts], logs_flow: bool) -> list[RunColumn]:
    flows = [next(iter(run.of_kind("volume flow", "mass flow")), None) for run in runs]
    columns = []
    for kind, unit, factor in (("volume flow", "L/min", 6e4), ("mass flow", "kg/s", 1)):
        cells = [
            UNKNOWN if not flow else _text(flow.value * flow.unit.factor * factor) if flow.unit.kind == kind else ""
            for flow in flows
        ]
        if not set(cells) - {"", UNKNOWN}:
            continue
        if logs_flow:
            doubt = "It only labels the runs: the results use the logged flow"
            columns.append(RunColumn(f"nominal_flow ({unit})", cells, doubt))
        else:
            doubt = "The heat is proportional to it, so give the measured flow if the names are rounded"
            columns.append(RunColumn(f"{kind.replace(' ', '_')} ({unit})", cells, doubt))
    return columns


def _quantity_columns(runs: list[NameParts], curved: list[bool]) -> list[RunColumn]:
    """Return a column for each other unit, named for the word that always stands before it, or else for its kind."""
    places: dict[tuple[str, int], dict[int, Quantity]] = defaultdict(dict)
    for row, run in enumerate(runs):
        seen: Counter[str] = Counter()
        for quantity in run.quantities:
            if quantity.unit.kind not in ("share", "volume flow", "mass flow"):
                seen[quantity.unit.name] += 1
                places[quantity.unit.name, seen[quantity.unit.name]][row] = quantity
    columns = []
    for (unit, number), quantities in places.items():
        cells = [_text(quantities[row].value) if row in quantities else "" for row in range(len(runs))]
        word = _word_of_all({quantity.word_before for quantity in quantities.values()}, runs)
        is_tilt = unit == "deg" and number == 1 and word in ("", "tilt", "slope", "angle", "inclination")
        if is_tilt and not any(curved[row] for row in quantities):  # A cone's angle is rather that of its apex.
            doubt = "The angle is assumed to be the collector's tilt. If it is another angle, rename the column"
            cells = [cell or ("" if curved[row] else UNKNOWN) for row, cell in enumerate(cells)]
            columns.append(RunColumn("tilt_deg", cells, doubt))
        else:
            name = _free_name(word or next(iter(quantities.values())).unit.kind)
            columns.append(RunColumn(f"{name} ({unit})", cells, "Rename the column to say what it is"))
    return columns


def _word_of_all(words: set[str], runs: list[NameParts]) -> str:
    word = next(iter(words))
    return word if len(words) == 1 and any(word in run.words for run in runs) else ""


def _free_name(name: str) -> str:
    """Return a name that makes the column an attribute, and neither a setting nor a channel."""
    return f"nominal_{name}" if name in _RESERVED else name


def _word_columns(runs: list[NameParts]) -> list[RunColumn]:
    """Return columns for the remaining words and bare numbers, as far as they differ between the names."""
    common = set.intersection(*(set(run.words) for run in runs))
    common |= {quantity.word_before for run in runs for quantity in run.quantities if _names_a_column(quantity, runs)}
    varying = [[word.replace(",", ".") for word in run.words if word not in common] for run in runs]
    texts = [[word for word in words if not _is_number(word)] for words in varying]
    if len({len(words) for words in texts}) > 1:
        texts = [[" ".join(words) or "none"] for words in texts]
    columns = [_word_column(list(cells)) for cells in zip(*texts, strict=True)]
    numbers = [[_text(float(word)) for word in words if _is_number(word)] for words in varying]
    for position in range(max(map(len, numbers))):
        cells = [values[position] if position < len(values) else "" for values in numbers]
        is_whole = not any("." in cell for cell in cells)
        values = sorted(float(cell) for cell in cells if cell)
        counts_runs = is_whole and all(later - earlier == 1 for earlier, later in pairwise(values))
        if not counts_runs:
            doubt = "It has no unit. Rename the column" + (", and add it to factors if it is one" if is_whole else "")
            columns.append(RunColumn("number", cells, doubt, may_be_factor=not is_whole))
    return columns


def _names_a_column(quantity: Quantity, runs: list[NameParts]) -> bool:
    words = {other.word_before for run in runs for other in run.quantities if other.unit == quantity.unit}
    return len(words) == 1 and quantity.unit.kind not in ("share", "volume flow", "mass flow")


def _word_column(cells: list[str]) -> RunColumn:
    """Return a column of words, or of numbers where one word leads them all, as in fins3 and fins5."""
    matches = [match for cell in cells if (match := re.fullmatch(r"([^\W\d]+)=?([\d.]+)", cell))]
    if len(matches) == len(cells) and len({match[1] for match in matches}) == 1:
        return RunColumn(_free_name(matches[0][1]), [_text(float(match[2])) for match in matches], "It has no unit")
    return RunColumn(
        "variant", cells, "Rename the column to say what it is. The value in the first row is the reference"
    )
