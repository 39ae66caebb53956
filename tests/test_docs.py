"""The manual's `console`, `sql` and `python` blocks run as they stand."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from kit import PROJECT, cli

from sunrig.readers.settings import read_settings
from sunrig.schemas import campaigns, collectors, instruments, sources
from sunrig.schemas.audit import CHECKS
from sunrig.schemas.base import Settings
from sunrig.sql.saved_queries import saved_queries

DOCS = PROJECT / "docs"


def run_page(page, monkeypatch):
    ran, printed = 0, ""
    for kind, title, text in re.findall(
        r'(?ms)^```(\w+)(?: title="(.*?)")?\n(.*?)^```', (DOCS / page).read_text(encoding="utf-8")
    ):
        if title:
            Path(title).write_text(text, encoding="utf-8")
        elif kind == "python":
            exec(text, {})
        elif kind == "text" and page in ("tutorial.md", "studies.md"):  # There it quotes what the commands printed.
            assert [line for line in text.splitlines() if " ".join(line.split()) not in printed] == []
        commands = (
            [["sunrig", "sql", text]]
            if kind == "sql"
            else [shlex.split(line[2:]) for line in text.splitlines() if kind == "console"]
        )
        for program, *words in commands:
            if program == "cd":
                monkeypatch.chdir(*words)
            elif "graz-array" not in words or Path("campaigns/graz-array").exists():
                run, ran = cli(*words), ran + 1
                result = Path(words[-1]).read_text(encoding="utf-8") if "--output" in words else run.out
                assert (run.code, len(result.splitlines()) > 2 * (kind == "sql")) == (0, True), (words, run.err)
                printed += " ".join(run.out.split())
    return ran


def test_the_tutorial(demo, monkeypatch):
    demo.rename(demo.with_name("sunrig-demo"))
    monkeypatch.chdir(demo.parent)
    assert run_page("tutorial.md", monkeypatch) >= 9
    assert "autumn at 0.04 kg/s" in Path("reports/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", ["methods.md", "comparing.md", "sql.md", "records.md", "paper.md", "studies.md"])
def test_the_pages_that_use_the_demo_lab(demo, monkeypatch, page):
    monkeypatch.chdir(demo)
    assert run_page(page, monkeypatch) >= 3


def test_the_settings_for_several_sites_are_valid(tmp_path):
    page = (DOCS / "sites.md").read_text(encoding="utf-8")
    for title, text in re.findall(r'(?ms)^```toml title="(.*?)"\n(.*?)^```', page):
        (tmp_path / title).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / title).write_text(text, encoding="utf-8")
    settings = read_settings(tmp_path)
    assert (settings.faults, [campaign.name for campaign in settings.campaigns]) == ({}, ["field"])


def test_every_saved_query_finds_rows_in_the_demo(demo_run):
    assert [
        name
        for name in saved_queries()
        if not cli("sql", "--saved", name, "--format", "json", "--lab", demo_run[0]).json
    ] == []


def test_the_dictionary_is_current():
    assert runpy.run_path(str(DOCS / "make_dictionary.py"))["dictionary"]() == (DOCS / "dictionary.md").read_text(
        encoding="utf-8"
    )


def test_every_key_and_check_is_described():
    models = {
        it
        for module in (campaigns, collectors, instruments, sources)
        for it in vars(module).values()
        if isinstance(it, type) and issubclass(it, Settings)
    }
    text = (DOCS / "settings.md").read_text(encoding="utf-8") + (PROJECT / "data/limits.toml").read_text(
        encoding="utf-8"
    )
    assert [
        key
        for model in models - {campaigns.Campaign, campaigns.StudyPart}
        for key in model.model_fields
        if not re.search(rf"\b{key}\b", text)
    ] == []
    assert [name for name in CHECKS if f"`{name}`" not in (DOCS / "operating.md").read_text(encoding="utf-8")] == []


def test_links_lead_somewhere():
    pages = [PROJECT / "README.md", *DOCS.glob("*.md")]
    links = [
        (page, link)
        for page in pages
        for link in re.findall(r"\]\((?!https:)(.+?)\)", page.read_text(encoding="utf-8"))
    ]

    def leads_somewhere(page, link):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not anchor or not target.exists():
            return target.exists()
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
        return anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]

    assert len(links) > 15
    assert [(page.name, link) for page, link in links if not leads_somewhere(page, link)] == []
