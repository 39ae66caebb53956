"""The tables that describe campaigns in a lab's own terms: attributes, and the runs of studies."""

from __future__ import annotations

from datetime import datetime
from typing import Annotated

from ..attributes import AttributeOrigin
from . import shared
from .declaration import About, Record


class AttributeRecord(Record, table="attributes", key=("campaign", "name")):
    """One row per campaign and attribute, its site's and collector's included."""

    campaign: shared.Campaign
    name: Annotated[str, About("The lab's own name for the attribute")]
    value: Annotated[str, About("Its value as text. Where a campaign's runs differ, all their values")]
    number: Annotated[float | None, About("Its value, if that is one number")] = None
    unit: Annotated[str | None, About("The unit that the table of runs states")] = None
    given_by: Annotated[AttributeOrigin, About("Where it is set: site, collector, campaign or run")]


class StudyRunRecord(Record, table="study_runs", key=("study", "run")):
    """One row per run of a study."""

    study: shared.Study
    run: Annotated[int, About("The run's row in the table of runs, as a spreadsheet counts it", low=1)]
    campaign: shared.Campaign
    sources: Annotated[list[int], About("The campaign's sources that hold its data, as in file_rows.source")]
    file: Annotated[str | None, About("The file that the table of runs names")] = None
    sheet: Annotated[str | None, About("The sheet that the table of runs names")] = None
    cells: Annotated[str, About("The run's other cells by column, as a JSON object")]
    rows: shared.Rows
    first_time: Annotated[datetime | None, About("Time of its first reading")] = None
    last_time: Annotated[datetime | None, About("Time of its last reading")] = None
