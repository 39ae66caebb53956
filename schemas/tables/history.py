"""The tables that remember how results came to be. Unlike all others, they cannot be rebuilt from the archive."""

from __future__ import annotations

from datetime import datetime
from typing import Annotated

from . import shared
from .declaration import About, Record


class RunRecord(Record, table="runs", key=("run",)):
    """One row per ingest that changed something."""

    run: shared.Run
    time: Annotated[datetime, About("When the run was made")]
    sunrig_version: Annotated[str, About("The version that made the run")]
    why: shared.Why
    campaigns: Annotated[list[str], About("The campaigns that changed")]
    files: Annotated[
        list[str], About("Each file that changed: its path, @, the start of its hash, and what happened to it")
    ]
    settings: Annotated[
        str, About("The settings used for each of those campaigns, with its site and collector, as JSON")
    ]
    changed_by: Annotated[
        str | None,
        About("The names of the web app's keys that made the changes, with commas", remark="NULL if no key made any"),
    ] = None


class ParameterChangeRecord(
    Record, table="parameter_history", key=("run", "campaign", "mass_flow_kg_s", "model", "name")
):
    """One row per run and parameter that it changed."""

    run: shared.Run
    campaign: shared.Campaign
    origin: shared.Origin
    flow: shared.Flow | None = None
    mass_flow_kg_s: shared.FittedFlow | None = None
    model: shared.Model
    name: shared.Name
    value: Annotated[float | None, About("The value after the run", remark="NULL if the parameter was removed")] = None
    previous: Annotated[float | None, About("The value before the run", remark="NULL if the parameter is new")] = None
    u: shared.U | None = None
    low95: shared.Low95 | None = None
    high95: shared.High95 | None = None
    unit: shared.Unit | None = None
    why: shared.Why
