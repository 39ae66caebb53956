"""The tables of what has landed: campaigns, their files, and the files' rows."""

from __future__ import annotations

from typing import Annotated, Literal

from . import shared
from .declaration import TIMESTAMP, About, Record

FileStatus = Literal["landed", "refused", "duplicate", "withdrawn", "stale"]
FileKey = tuple[int, str]  # A source's number, and a path within the lab.


class WarehouseRecord(Record, table="warehouse", key=()):
    """One row: the format of this file."""

    format_version: Annotated[int, About("Number of the last migration applied", low=1, sql="INTEGER")]
    definitions: Annotated[str, About("Digest of the views, comments and published results that are installed")]
    lab_fingerprint: Annotated[str | None, About("Digest of the ratings that the comparison was made with")] = None
    renames_known: Annotated[
        int | None, About("How many of the manifest's renames of campaigns have been applied", low=0, sql="INTEGER")
    ] = None


class CampaignRecord(Record, table="campaigns", key=("campaign",)):
    """One row per campaign, with the settings that its results were derived from."""

    campaign: shared.Campaign
    origin: shared.Origin
    site: shared.Site
    collector: shared.Collector
    geometry: shared.Geometry
    method: shared.Method | None = None
    limits: Annotated[str | None, About("The profile of limits")] = None
    fluid: shared.Fluid
    timezone: Annotated[str, About("The zone of the local day")]
    incident_basis: shared.IncidentBasis | None = None
    area_basis: shared.AreaBasis | None = None
    area_m2: shared.AreaM2 | None = None
    gross_area_m2: shared.GrossAreaM2 | None = None
    aperture_area_m2: shared.ApertureAreaM2 | None = None
    absorber_area_m2: shared.AbsorberAreaM2 | None = None
    projected_area_m2: Annotated[
        float | None, About("The larger projected area, along the axis or across it", "m²", low=0)
    ] = None
    footprint_area_m2: Annotated[float | None, About("Area of the shadow with the sun at the zenith", "m²", low=0)] = (
        None
    )
    power_follows_area: Annotated[
        bool, About("Whether incident power is an irradiance times the reference area, and not the shape's own")
    ]
    longwave_estimated: Annotated[
        bool, About("Whether long-wave irradiance is estimated for a clear sky and not measured")
    ]
    settings: Annotated[str, About("The campaign, its site and its collector, as JSON")]
    fingerprint: shared.Fingerprint
    sunrig_version: Annotated[str, About("The version that derived the results")]
    study: shared.Study | None = None


class FileRecord(Record, view="files", key=("campaign", "source", "path")):
    """One row per raw file and source."""

    campaign: shared.Campaign
    source: shared.Source
    path: Annotated[str, About("Path of the raw file within the lab")]
    status: Annotated[
        FileStatus,
        About(
            "landed (imported), refused, duplicate, withdrawn, or stale (never archived, and read with earlier "
            "settings)"
        ),
    ]
    reason: shared.Reason | None = None
    on_disk: Annotated[bool, About("Whether the file was still there at the last ingest")] = True
    rows: shared.Rows = 0
    rejects: shared.Rejects = 0
    # In Python these two are microseconds since 1970: thousands of datetimes would slow an idle ingest.
    first_time: Annotated[int | None, About("Time of the first row", sql=TIMESTAMP)] = None
    last_time: Annotated[int | None, About("Time of the last row", sql=TIMESTAMP)] = None
    format: Annotated[str | None, About("The file's format, as recognised")] = None
    notes: shared.Notes | None = None
    copy_of: Annotated[str | None, About("For a duplicate, the file that holds its rows")] = None
    size_bytes: Annotated[int, About("Size of the file", low=0)]
    sha256: Annotated[str, About("SHA-256 of the file's bytes")]
    fingerprint: shared.Fingerprint
    clock: Annotated[
        str | None,
        About("The columns and the zone that its times were read from", comes_last=True),
    ] = None
    parts: Annotated[
        list[str] | None, About("The members, sheets or tables that were read: see part_lines", comes_last=True)
    ] = None

    @property
    def key(self) -> FileKey:
        return self.source, self.path


class VersionRecord(FileRecord, table="file_versions", key=("campaign", "source", "path")):
    """One row per version of a raw file, and source. An earlier version's path ends in @ and the start of its hash."""

    file: Annotated[str, About("The path that all versions of the file share")]
    sequence: Annotated[int, About("The version's place among those of its file, from 0", low=0)] = 0
    superseded: Annotated[
        Literal["replaced", "renamed"] | None,
        About("replaced or renamed, if later versions or another file hold all its rows. files then leaves it out"),
    ] = None
    readings_digest: Annotated[
        str | None, About("Digest of its readings without their times; NULL if they hardly vary", comes_last=True)
    ] = None
    recheck_after: Annotated[
        int | None,
        About("If its times seemed to lie in the future: when it will be read again", sql=TIMESTAMP, comes_last=True),
    ] = None

    @property
    def belongs_in_manifest(self) -> bool:
        """Whether it has given rows. A duplicate holds its rows through its original."""
        return bool(self.rows or self.superseded) or self.status == "duplicate"


class FileRowRecord(Record, view="file_rows", key=("campaign", "source", "file", "line", "repeat"), channels=True):
    """One row per row of a raw file, in standard units, overlaps included. Most queries want readings."""

    campaign: shared.Campaign
    source: shared.Source
    file: shared.File
    line: shared.Line
    time: shared.Time | None = None
    shift_s: Annotated[float | None, About("Time from the time stamp to the middle of the averaging interval", "s")] = (
        None
    )
    repeat: Annotated[
        int | None, About("Counts neighbouring rows that share a stamp, from 0", low=0, sql="INTEGER")
    ] = None
    extra: Annotated[
        list[float] | None,
        About("The source's extra columns, in order. Most queries want extra_readings", comes_last=True),
    ] = None
    span_s: Annotated[
        float | None, About("For a mean over a span that the file writes out, its length", "s", comes_last=True)
    ] = None


class PartLineRecord(Record, view="part_lines", key=("campaign", "source", "file", "line")):
    """One row per imported row of a file with parts. Each part's lines begin 10,000,000 after the previous."""

    campaign: shared.Campaign
    source: shared.Source
    file: shared.File
    line: shared.Line
    time: shared.Time | None = None
    part: Annotated[str, About("The member of a zip, the sheet, or the table")]
    part_line: Annotated[int, About("The line within that part", low=1)]


class ExtraColumnRecord(Record, table="extra_columns", key=("campaign", "source", "position")):
    """One row per extra column of a source."""

    campaign: shared.Campaign
    source: shared.Source
    position: Annotated[int, About("Its place in the list extra of file_rows, from 1", low=1, sql="INTEGER")]
    name: shared.ExtraName
    unit: shared.ExtraUnit | None = None


class ExtraReadingRecord(Record, view="extra_readings", key=("campaign", "source", "file", "line", "name")):
    """One row per imported row and extra column, in the user's own names and units."""

    campaign: shared.Campaign
    time: shared.Time | None = None
    name: shared.ExtraName
    value: shared.Value | None = None
    unit: shared.ExtraUnit | None = None
    source: shared.Source
    file: shared.File
    line: shared.Line


class ReadingRecord(Record, view="readings", key=("campaign", "source", "file", "line"), channels=True):
    """One row per imported row, in standard units. A row that several files hold appears once."""

    campaign: shared.Campaign
    source: shared.Source
    file: shared.File
    line: shared.Line
    time: shared.Time | None = None


class RejectRecord(Record, table="rejects", key=("campaign", "source", "file", "line", "column")):
    """One row per refused cell or row."""

    campaign: shared.Campaign
    source: shared.Source
    file: shared.File
    line: shared.Line
    column: Annotated[str | None, About("The file's column; NULL where the whole row was left out")] = None
    value: Annotated[str | None, About("The cell or row as the file has it")] = None
    reason: shared.Reason


class SetAsideRecord(Record, table="set_aside", key=("campaign", "source", "file", "line")):
    """One row per overlapping row that another stands in for."""

    campaign: shared.Campaign
    day: shared.Day | None = None
    time: shared.Time | None = None
    source: shared.Source
    file: shared.File
    line: shared.Line
    kept_file: shared.KeptFile
    kept_line: shared.KeptLine
    conflict: shared.Conflict | None = None


class ConflictRecord(Record, view="conflicts", key=("campaign", "time", "file", "line")):
    """One row per overlapping row that disagrees with the one that was kept."""

    campaign: shared.Campaign
    time: shared.Time | None = None
    file: shared.File
    line: shared.Line
    kept_file: shared.KeptFile
    kept_line: shared.KeptLine
    conflict: shared.Conflict
