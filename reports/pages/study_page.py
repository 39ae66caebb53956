"""One study's result: the effects of its factors, and the headline of each of its campaigns."""

from dataclasses import dataclass
from pathlib import Path

from ...sql import records, warehouse
from ...sql.results import load_results
from ..answers.effects import stored_effects
from ..answers.headline import headline
from .effect_charts import StudySection, study_sections


@dataclass(frozen=True)
class StudyPage:
    effects: StudySection | None
    headlines: dict[str, str]  # By campaign.
    problems: list[str]
    refused_files: int
    is_simulated: bool


def study_page(root: Path, name: str) -> StudyPage | None:
    """Return None while the study awaits its first ingest."""
    if not (root / warehouse.FILE).exists():
        return None
    with warehouse.reading(root) as db:
        if name not in records.studies(db):
            return None
        results = load_results(db, records.expand_names(db, [name])).campaigns
        refused = {
            file.path for campaign in results for file in records.files(db, campaign) if file.status == "refused"
        }
        return StudyPage(
            next(iter(study_sections(stored_effects(db, [name]))), None),
            {campaign: headline(result) for campaign, result in results.items()},
            [
                row.message
                for row in records.diagnostics_on(db, "study")
                if row.campaign == name and row.severity != "info"
            ],
            len(refused),
            any(result.about.origin == "simulated" for result in results.values()),
        )
