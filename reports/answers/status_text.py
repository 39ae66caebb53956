"""What `sunrig status` prints for a lab, a study or one campaign."""

from collections import defaultdict
from dataclasses import dataclass

from ...utils.errors import count
from ..text.text_table import TextTable
from .status import CampaignStatus, LabStatus
from .summaries import summary_table

_BRIEF_DAYS = 7
_BRIEF_LINES = 5  # Of each list.
_NAMED = 6  # Campaigns or studies before one message.
_PROBLEMS, _NEEDS = "Problems", "What is still missing"


@dataclass(frozen=True)
class StatusText:
    summary: str
    tables: list[TextTable]
    lists: dict[str, list[str]]  # Sentences, by their heading.
    hint: str = ""


def campaign_text(status: CampaignStatus, details: bool) -> StatusText:
    counts, tables, hint = status.counts, [], ""
    days = f" on {count(counts.days, 'day')}" if counts.days else ""
    summary = (
        f"{counts.campaign} ({counts.origin}) has {count(counts.rows, 'row')} from {count(counts.files, 'file')}"
        f"{days}, and {count(counts.curves, 'fitted curve')}."
    )
    if counts.method and counts.periods:
        summary += f" {status.accepted}"
    if status.summary:
        lists_days = details or len(status.days) <= _BRIEF_DAYS
        tables.append(summary_table(status.summary, status.days if lists_days else []))
        hint = "" if lists_days else "To list the days, add --details."
    if rules := [[rule.rule, f"{rule.periods:,}", f"{rule.only_reason:,}", rule.meaning] for rule in status.rules]:
        headings = ["Limit", "Periods", "Only\ncause", "Typical case"]
        tables.append(TextTable("Why periods were rejected", headings, rules, words=(0, 3)))
    remarks = [remark for remark in status.remarks if remark not in status.problems]
    return StatusText(summary, tables, {_PROBLEMS: status.problems, _NEEDS: status.needs, "Remarks": remarks}, hint)


def lab_text(status: LabStatus, study: str | None, details: bool) -> StatusText:
    """Describe several campaigns. In the short form for a whole lab, each study is one row."""
    campaigns, by_study = status.campaigns, study is None and not details
    groups: dict[str, list[CampaignStatus]] = defaultdict(list)
    for campaign in campaigns:
        groups[_name(campaign, by_study)].append(campaign)
    headings = ["Campaign", "Data", "Files", "Rows", "Rejects", "Days", "Points", "Curves"]
    table = TextTable("", headings, [_counts_row(name, members) for name, members in groups.items()], words=(0, 1))
    lists = {
        _PROBLEMS: _merged(
            [(campaign, line) for campaign in campaigns for line in campaign.problems], by_study, details
        ),
        _NEEDS: _merged([(campaign, line) for campaign in campaigns for line in campaign.needs], by_study, details),
    }
    summary = _lab_summary(campaigns, study, bool(status.warnings))
    if details:
        return StatusText(summary, [table, status.as_tested] if status.as_tested.rows else [table], lists)
    for lines in lists.values():
        if len(lines) > _BRIEF_LINES + 1:
            lines[_BRIEF_LINES:] = [f"{len(lines) - _BRIEF_LINES} more are listed with --details."]
    return StatusText(summary, [table], lists, "For more, name a campaign or a study, or add --details.")


def _lab_summary(campaigns: list[CampaignStatus], study: str | None, has_warnings: bool) -> str:
    fitted = sum(bool(campaign.counts.curves) for campaign in campaigns)
    faulty = sum(bool(campaign.problems) for campaign in campaigns)
    otherwise = "See the notes at the end." if has_warnings else "No problem is listed."
    problems = f"Problems were found in {count(faulty, 'campaign')}." if faulty else otherwise
    subject = f"The study {study}" if study else "The lab"
    return f"{subject} has {count(len(campaigns), 'campaign')}, {fitted:,} with a fitted result. {problems}"


def _name(campaign: CampaignStatus, by_study: bool) -> str:
    return f"{campaign.study} (study)" if by_study and campaign.study else campaign.counts.campaign


def _counts_row(name: str, members: list[CampaignStatus]) -> list[str]:
    """Add up some campaigns. A file or a day that several of them share counts once."""
    counts = [member.counts for member in members]
    files, days = counts[0].files, counts[0].days
    if len(members) > 1:
        files = len({path for member in members for path in member.imported_files})
        days = len({day.day for member in members for day in member.days})
    rows, rejects = sum(total.rows for total in counts), sum(total.rejects for total in counts)
    points, curves = sum(total.points for total in counts), sum(total.curves for total in counts)
    origins = ", ".join(dict.fromkeys(total.origin for total in counts))
    return [name, origins, *(f"{number:,}" for number in (files, rows, rejects, days, points, curves))]


def _merged(lines: list[tuple[CampaignStatus, str]], by_study: bool, details: bool) -> list[str]:
    """Give each message once, after the names of those that it concerns.

    Without `details`, messages of one diagnostic code are merged too, and the first stands as their example.
    """
    kinds: dict[str, list[tuple[CampaignStatus, str]]] = defaultdict(list)
    for campaign, line in lines:
        kinds[line if details else campaign.codes.get(line, line)].append((campaign, line))
    merged = []
    for alike in kinds.values():
        (first, line), concerned = alike[0], defaultdict(set)
        for campaign, _ in alike:
            concerned[campaign.study if by_study and campaign.study else campaign.counts.campaign].add(
                campaign.counts.campaign
            )
        names = [
            name if members == {name} else f"{name} ({count(len(members), 'campaign')})"
            for name, members in concerned.items()
        ]
        if len(names) > _NAMED and not details:
            names[_NAMED:] = [f"and {len(names) - _NAMED} more"]
        example = f". For example, {first.counts.campaign}" if any(other != line for _, other in alike) else ""
        merged.append(f"{', '.join(names)}{example}: {line}")
    return merged
