"""Renew the effects of studies' factors."""

from collections.abc import Collection

from ...reports.answers.effect_records import estimate_effects
from ...sql import records, writes
from ...sql.connection import Connection


def renew_effects(db: Connection, studies: Collection[str]) -> None:
    """Work out the effects of these studies again, from what the warehouse holds of their campaigns."""
    for study in sorted(studies):
        writes.clear_effects(db, study)
        campaigns = records.campaigns(db, [study]) if study in records.studies(db) else []
        if campaigns and campaigns[0].study and (factors := campaigns[0].study.factors):
            estimated = estimate_effects(db, study, campaigns, factors)
            writes.append_records(db, [*estimated.effects, *estimated.interactions, *estimated.runs])
