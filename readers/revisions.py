"""The names of the formats, and the revisions of their readers. A file is read again when its revision changes."""

from collections.abc import Iterable

DELIMITED, WORKBOOK, MARKUP, LABVIEW = "delimited text", "workbook", "HTML or XML table", "LabVIEW"
PARQUET, SQLITE, TDMS = "Parquet", "SQLite", "NI TDMS"
CAMPBELL_ARRAY = "Campbell array"

# Raise this when a change can alter what is read from a file of any format.
SHARED_REVISION = 6
# Raise one of these when only its reader changes. A change to the makers raises both DELIMITED and WORKBOOK.
FAMILY_REVISIONS = {DELIMITED: 1, WORKBOOK: 1, MARKUP: 1, LABVIEW: 1, PARQUET: 1, SQLITE: 1, TDMS: 1}
# A maker's table is delimited text, or the same saved as a workbook.
MAKER_FORMATS = (
    *("Campbell TOA5", CAMPBELL_ARRAY, "HOBOware", "HOBOconnect", "HOBOmobile"),
    *("Keysight BenchLink", "Graphtec", "PicoLog", "SD-card meter"),
)
_AND = " + "


def reader_revision(format: str | None) -> str:
    """Return the revision of the readers that a file of this format depends on.

    A refused file has no format, and depends on all of them, as does a format that is not known.
    """
    families = set().union(*map(_families, (format or "").split(_AND)))
    revisions = (f"{name} {revision}" for name, revision in FAMILY_REVISIONS.items() if name in families)
    return ", ".join([str(SHARED_REVISION), *revisions])


def combined_format(formats: Iterable[str]) -> str:
    """Name the format of an archive: that of its first member, and of each other one that needs a further reader."""
    named, covered = [], set()
    for format in formats:
        if not _families(format) <= covered:
            named.append(format)
            covered |= _families(format)
    return _AND.join(named)


def _families(format: str) -> set[str]:
    if format in MAKER_FORMATS:
        return {DELIMITED, WORKBOOK}
    return {format} if format in FAMILY_REVISIONS else set(FAMILY_REVISIONS)
