"""Does this factor help? The stored effects of a study's factors, or those of any attribute."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from ...schemas.campaigns import Campaign
from ...schemas.tables.effects import EffectRecord, InteractionRecord
from ...sql import records, warehouse
from ...sql.connection import Connection
from ...utils.errors import SunrigError, suggest
from ..text.formats import Row
from ..text.text_table import TextTable
from .effect_text import effect_sentences, effect_table, headline

_CAMPAIGNS = "these campaigns"  # Stands in the column `study` where there is none.
Names = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class StudyAnswer:
    """The effects of one or all of a study's factors."""

    effects: list[EffectRecord]
    interactions: list[InteractionRecord] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.effects[0].study

    @property
    def factors(self) -> list[str]:
        return list(dict.fromkeys(effect.factor for effect in self.effects))

    def of_factor(self, factor: str) -> "StudyAnswer":
        return StudyAnswer(
            [effect for effect in self.effects if effect.factor == factor],
            [interaction for interaction in self.interactions if interaction.factor == factor],
        )

    def sentences(self) -> list[str]:
        """Return a few sentences on a single factor, or one on each of several."""
        if len(self.factors) == 1:
            return effect_sentences(self.effects, self.interactions)
        return [headline(self.of_factor(factor).effects) for factor in self.factors]

    def rows(self) -> list[Row]:
        return [vars(effect) for effect in self.effects]

    def tables(self) -> list[TextTable]:
        return [effect_table(self.effects, self.interactions)]


def stored_effects(db: Connection, studies: Iterable[str]) -> list[StudyAnswer]:
    """Return the effects of all factors, for each of these studies that has any."""
    answers = [
        StudyAnswer(records.of_study(db, EffectRecord, study), records.of_study(db, InteractionRecord, study))
        for study in studies
    ]
    return [answer for answer in answers if answer.effects]


def whole_studies(db: Connection, names: Sequence[str]) -> list[str]:
    """Return the studies whose campaigns the names cover in full. No names cover all."""
    chosen = set(records.expand_names(db, names))
    return [study for study in records.studies(db) if not names or set(records.expand_names(db, [study])) <= chosen]


def effects_of_whole_studies(root: Path, names: Sequence[str]) -> list[StudyAnswer]:
    with warehouse.reading(root) as db:
        return stored_effects(db, whole_studies(db, names))


def effects_of(root: Path, names: Sequence[str], factor: str | None) -> list[StudyAnswer]:
    """Return one factor's effects, or without one those of all the named studies' factors."""
    if factor is not None:
        return effects_by(root, factor, {"campaign": names})
    with warehouse.reading(root) as db:
        studies = records.studies(db)
        for name in names:
            if name not in studies:
                raise SunrigError(f'There is no study "{name}" in the results. {suggest(name, studies)}')
        if answers := stored_effects(db, names or studies):
            return answers
    raise SunrigError("There is no study with factors. List them in its study.toml, or name an attribute with by.")


def effects_by(root: Path, factor: str, filters: Names, where: Names | None = None) -> list[StudyAnswer]:
    """Return a factor's effects: for each chosen study that varies it, and across the other chosen campaigns.

    `filters` is as in `CompareChoices`, and `where` lists the values that an attribute may have.
    """
    with warehouse.reading(root) as db:
        campaigns, by_study = _chosen(db, filters), defaultdict[str, list[Campaign]](list)
        factor = _known_name("--by", factor, campaigns)
        where = {_known_name("--where", name, campaigns): values for name, values in (where or {}).items()}
        for campaign in campaigns:
            if campaign.study:
                by_study[campaign.study.name].append(campaign)
        designed = {study: own for study, own in by_study.items() if len(_levels(own, factor)) > 1}
        answers = [_in_study(db, own, factor, where) for own in designed.values()]
        others = [
            campaign
            for campaign in campaigns
            if _levels([campaign], factor) and not (campaign.study and campaign.study.name in designed)
        ]
        if len(_levels(others, factor)) > 1:
            answers.append(_estimated(db, _CAMPAIGNS, others, [factor], where))
    if answers := [answer.of_factor(factor) for answer in answers if factor in answer.factors]:
        return answers
    raise SunrigError(f'The chosen runs have fewer than two values of "{factor}", so there is nothing to compare.')


def _in_study(db: Connection, campaigns: list[Campaign], factor: str, where: Names | None) -> StudyAnswer:
    """Return the stored answer, unless only some of the runs are chosen or the study does not list the factor."""
    study = campaigns[0].study
    assert study is not None
    is_whole = not where and len(campaigns) == len(records.expand_names(db, [study.name]))
    if is_whole and factor in study.factors and (stored := stored_effects(db, [study.name])):
        return stored[0]
    return _estimated(db, study.name, campaigns, list(dict.fromkeys([*study.factors, factor])), where)


def _estimated(
    db: Connection, name: str, campaigns: list[Campaign], factors: list[str], where: Names | None
) -> StudyAnswer:
    from .effect_records import estimate_effects  # noqa: PLC0415  # Stored effects need no polars or scipy.

    estimated = estimate_effects(db, name, campaigns, factors, where)
    return StudyAnswer(estimated.effects, estimated.interactions)


def _chosen(db: Connection, filters: Names) -> list[Campaign]:
    def names_of(campaign: Campaign) -> dict[str, list[str]]:
        return {
            "campaign": [campaign.name, *([campaign.study.name] if campaign.study else [])],
            "collector": [campaign.config.collector],
            "site": [campaign.config.site],
            "geometry": [campaign.collector.geometry],
            "origin": [campaign.origin],
        }

    chosen = everything = records.campaigns(db)
    for key, patterns in filters.items():
        known = sorted({name for campaign in everything for name in names_of(campaign)[key]})
        wanted = set()
        for pattern in patterns:
            if not (matching := {name for name in known if fnmatchcase(name, pattern)}):
                raise SunrigError(f'No result has the {key} "{pattern}". {suggest(pattern, known)}')
            wanted |= matching
        chosen = [campaign for campaign in chosen if not patterns or wanted.intersection(names_of(campaign)[key])]
    return chosen


def _levels(campaigns: Iterable[Campaign], factor: str) -> set[str | float]:
    return {values[factor] for campaign in campaigns for values in campaign.run_values if factor in values}


def _known_name(option: str, typed: str, campaigns: list[Campaign]) -> str:
    """Return a factor's or attribute's own name. The user may have typed it in another case, or with its unit."""
    listed = [name for campaign in campaigns if campaign.study for name in campaign.study.factors]
    known = [*listed, *(name for campaign in campaigns for values in campaign.run_values for name in values)]
    if typed in known or not campaigns:
        return typed
    for name in known:
        if name.casefold() in (typed.casefold(), typed.partition("(")[0].strip().casefold()):
            return name
    raise SunrigError(f'{option}: there is no factor or attribute "{typed}". {suggest(typed, known)}')
