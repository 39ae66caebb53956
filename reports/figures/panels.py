"""Which results share a panel, what they are called there, and the words that several figures use."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ...analytics.rig import Rig
from .figure import Figure
from .notation import Notation
from .subjects import CAMPAIGN, FLOW, Item, Result, Subject, Tags, Test, grouped, tag_text, without

MOST_SERIES = 5
REDUCED = {"inlet": "(*T*_{in} − *T*_{a})/*G*", "mean": "(*T*_{m} − *T*_{a})/*G*"}


class Names(NamedTuple):
    heading: str
    labels: list[str]


def names_of(tags: Sequence[Tags]) -> Names:
    """Name a panel by what its series share, and each series by the rest. A lone series gets its last tag."""
    keys = list(dict.fromkeys(key for of_one in tags for key in of_one))
    shared = [key for key in keys if len({of_one.get(key) for of_one in tags}) == 1]
    if len(shared) == len(keys):
        shared = [key for key in keys if tags[0][key]][:-1]
    return Names(tag_text({key: tags[0][key] for key in shared}), [tag_text(without(one, *shared)) for one in tags])


def with_bases(labels: Sequence[str], tests: Sequence[Test]) -> list[str]:
    """Add to each label the area of its efficiency, if these differ."""
    if len({test.basis for test in tests}) == 1:
        return list(labels)
    return [", ".join(filter(None, [label, test.basis])) for label, test in zip(labels, tests, strict=True)]


def efficiency_title(tests: Iterable[Test], quantity: str = "Efficiency *η*") -> Notation:
    bases = {test.basis for test in tests}
    return Notation(f"{quantity} (–),\n{bases.pop() if len(bases) == 1 else 'area as in the legend'}")


def in_parts(items: Sequence[Item], most: int = MOST_SERIES) -> list[list[Item]]:
    """Divide items into the fewest parts that are small enough, of about equal size."""
    size = math.ceil(len(items) / math.ceil(len(items) / most)) if items else 1
    return [list(items[first : first + size]) for first in range(0, len(items), size)]


def across(results: Sequence[Result], tag: str) -> list[list[Result]]:
    """Return groups of results that differ in one tag alone."""
    ignored = (tag,) if tag == FLOW else (tag, CAMPAIGN)
    groups = grouped(results, [tuple(without(result.tags, *ignored).items()) for result in results])
    return [part for group in groups for part in in_parts(group)]


def by_flow_rate(subject: Subject, results: Sequence[Result]) -> list[list[Result]]:
    """Return the results of each panel: all in one if they are few, else a collector's or a campaign's together."""
    if len(results) <= MOST_SERIES:
        return [list(results)] if results else []
    if subject.factors:
        groups = across(results, FLOW)
        return groups if len(groups) < len(results) else in_parts(results)
    groups = []
    for of_collector in grouped(results, [result.test.campaign.config.collector for result in results]):
        counts = Counter(result.test for result in of_collector)
        is_small = len(of_collector) <= MOST_SERIES
        keys = [result.test if counts[result.test] > 1 and not is_small else None for result in of_collector]
        groups += [part for group in grouped(of_collector, keys) for part in in_parts(group)]
    return groups


def by_factor(results: Sequence[Result], factor: str) -> list[list[Result]]:
    """Return groups in which only a factor changes, at the flow rate that has the most, or else the middle one."""
    groups = [group for group in across(results, factor) if len({result.tags[factor] for result in group}) > 1]
    groups.sort(key=lambda group: group[0].standing.mass_flow_kg_s or 0)
    at_flows = grouped(groups, [group[0].tags[FLOW] for group in groups])
    most = max((sum(map(len, at_flow)) for at_flow in at_flows), default=0)
    fullest = [at_flow for at_flow in at_flows if sum(map(len, at_flow)) == most]
    return sorted(fullest[len(fullest) // 2], key=lambda group: results.index(group[0])) if fullest else []


def shapes_remark(groups: Iterable[Sequence[Result]]) -> str:
    """Return a warning for the caption, if a panel sets shapes side by side at one reduced temperature."""
    pairs = ((group[0].standing.result, other.standing.result) for group in groups for other in group)
    if all(first.receives_same_irradiance(second) for first, second in pairs):
        return ""
    return "These shapes receive different irradiance from one sky, so one reduced temperature does not rank them."


def full_caption(figure: Figure, tests: Iterable[Test]) -> str:
    """Return the caption, with what must be said of the irradiance, instruments and origin of the figure's data."""
    drawn = {name for panel in figure.panels for series in panel.series for name in series.campaigns}
    shown = [test for test in tests if test.campaign.name in drawn]
    remarks: dict[str, Callable[[Rig], bool]] = {
        "The irradiance is the solar power on the curved surface over the reference area": lambda rig: (
            figure.uses_irradiance and not rig.power_follows_area
        ),
        "The irradiance is modelled from readings of the sky": lambda rig: (
            figure.uses_irradiance and rig.incident == "modelled"
        ),
        "The heat and the fluid temperature are those of a tank, net of its losses": lambda rig: (
            rig.campaign.config.heats_tank
        ),
        "The uncertainties of some instruments are assumed": lambda rig: (
            figure.has_intervals and any(instrument.is_assumed for instrument in rig.instruments)
        ),
        "The data are simulated": lambda rig: rig.campaign.config.simulated,
    }
    endings = []
    for remark, applies in remarks.items():
        if names := [tag_text(test.tags) for test in shown if applies(test.rig)]:
            endings.append(f"{remark}." if len(names) == len(shown) else f"{remark} ({'; '.join(names)}).")
    return sentences(figure.caption, *endings)


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))
