"""Estimate effects from the warehouse's rows, and put their cautions into words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from ...analytics.rig import rig_of
from ...analytics.studies.effects import Study, study_effects
from ...analytics.studies.observations import COLUMNS, StudyRun
from ...schemas.attributes import has_any_value
from ...schemas.campaigns import Campaign
from ...schemas.studies import Run
from ...schemas.tables.effects import EffectRecord, InteractionRecord, RunEfficiencyRecord
from ...sql import frames
from ...sql.connection import Connection
from ..wording.messages import message


@dataclass(frozen=True)
class EffectRecords:
    effects: list[EffectRecord]
    interactions: list[InteractionRecord]
    runs: list[RunEfficiencyRecord]


def estimate_effects(
    db: Connection,
    name: str,
    campaigns: Sequence[Campaign],
    factors: Sequence[str],
    where: Mapping[str, Sequence[str]] | None = None,
) -> EffectRecords:
    """Estimate the effects of some factors over the campaigns' runs, or over those whose values `where` lists.

    The runs are a designed experiment if they all belong to the study `name`.
    """
    is_designed = all(campaign.study and campaign.study.name == name for campaign in campaigns)
    all_rows = frames.rows_with_source(db, [campaign.name for campaign in campaigns], COLUMNS)
    by_campaign, runs, units = all_rows.partition_by("campaign", as_dict=True), [], {}
    for campaign in campaigns:
        rig, rows = rig_of(campaign), by_campaign.get((campaign.name,), all_rows.clear())
        units |= campaign.study.units if campaign.study else {}
        every_source = list(range(1, len(campaign.config.sources) + 1))
        own_runs = campaign.study.runs if campaign.study else [Run(row=0, sources=every_source)]
        for run, values in zip(own_runs, campaign.run_values, strict=True):
            if all(has_any_value(values, key, texts) for key, texts in (where or {}).items()):
                levels = {factor: values[factor] for factor in factors if factor in values}
                own_rows = rows.filter(pl.col("source").is_in(run.sources))
                runs.append(StudyRun(run.row if is_designed else len(runs), rig, levels, own_rows))
    estimated = study_effects(Study(name, factors, sorted(runs, key=lambda run: run.number), units, is_designed))
    effects = [
        replace(
            effect.record,
            caution="\n".join(map(message, effect.cautions)) or None,
            advice=" ".join(map(message, effect.advice)) or None,
        )
        for effect in estimated.effects
    ]
    return EffectRecords(effects, estimated.interactions, estimated.runs)
