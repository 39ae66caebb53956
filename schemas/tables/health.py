"""The tables that say how each campaign stands: the audit's results, and the status."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Literal

from ..diagnostics import Severity
from . import shared
from .declaration import About, Record


class DiagnosticRecord(Record, table="diagnostics", key=()):
    """One row per remark on a file, a campaign, a result or a study."""

    campaign: shared.Campaign
    subject: Annotated[
        Literal["file", "campaign", "result", "study"],
        About("What it is about: file, campaign, result or study. For a study, campaign holds the study's name"),
    ]
    code: Annotated[str, About("The kind of remark. It stays the same when the message is reworded")]
    severity: Annotated[Severity, About("error, warning or info")]
    message: Annotated[str, About("The remark in words")]
    parameters: Annotated[str, About("The names and numbers in the message, as a JSON object")]
    source: shared.Source | None = None
    file: shared.File | None = None
    mass_flow_kg_s: shared.FittedFlow | None = None
    model: shared.Model | None = None
    position: Annotated[int, About("Its place among the remarks on the same subject, from 0", low=0, sql="INTEGER")] = 0


class FindingRecord(Record, table="findings", key=("campaign", "check_name", "channel")):
    """One row per campaign, channel and check that the last audit failed."""

    campaign: shared.Campaign
    check_name: shared.CheckName
    channel: shared.Channel
    days: Annotated[list[date], About("The days on which the check failed")]
    finding: Annotated[str, About("What the audit saw")]
    cause: Annotated[str, About("The likely cause")]


class AuditResultRecord(Record, table="audit_results", key=("campaign", "check_name", "channel")):
    """One row per campaign, channel and check of the last audit."""

    campaign: shared.Campaign
    check_name: shared.CheckName
    channel: shared.Channel
    passed: Annotated[bool, About("Whether the check passed on every day")]
    days_checked: Annotated[int, About("Days on which the check could be made", low=0)]
    days_failed: Annotated[int, About("Days on which it failed", low=0)]


class AgreementRecord(Record, table="agreements", key=("campaign", "quantity", "file", "line")):
    """One row per reported quantity of a campaign, and for the worst five of its rows that part from the rest."""

    campaign: shared.Campaign
    quantity: Annotated[str, About("gain or efficiency")]
    file: shared.File | None = None
    line: shared.Line | None = None
    agrees: Annotated[bool, About("Whether the laboratory's value agrees with sunrig's")]
    factor: Annotated[float | None, About("The median of the laboratory's value divided by sunrig's")] = None
    finding: Annotated[str, About("How much they differ, and the likely cause")]


class CampaignStatusRecord(Record, view="campaign_status", key=("campaign",)):
    """One row per campaign: what was imported, and what was fitted."""

    campaign: shared.Campaign
    origin: shared.Origin
    method: shared.Method | None = None
    files: Annotated[int, About("Files whose rows were imported", low=0)]
    refused: Annotated[int, About("Files that were refused", low=0)]
    rows: shared.Rows
    rejects: shared.Rejects
    conflicts: Annotated[int, About("Overlapping rows that disagree", low=0)]
    days: shared.Days
    periods: Annotated[int, About("Number of candidate periods", low=0)]
    points: shared.Points
    curves: Annotated[int, About("Fitted curves", low=0)]
    useful_energy_kwh: Annotated[
        float | None, About("Useful energy; heat that the fluid loses counts as negative", "kWh")
    ] = None
    efficiency: shared.RatioOfEnergies | None = None
