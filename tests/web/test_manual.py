"""The manual that the app serves, and the links that lead into it."""

import re
import tomllib

from kit import PROJECT

from sunrig.reports.pages.manual import attachments, contents_page, manual_page, page_files, with_manual_links


def leads_somewhere(name, anchor):
    if name and name not in page_files():
        return name in attachments() and not anchor
    page = manual_page(name) if name else contents_page()
    return not anchor or f'id="{anchor}"' in page.html


def test_every_help_link_leads_to_a_heading():
    templates = "\n".join(path.read_text(encoding="utf-8") for path in PROJECT.glob("web/templates/*.html"))
    calls = re.findall(r"(?<!macro )\bhelp\((.*)", templates)
    written_out = [re.match(r"""["'](\w+)["'](?:, ["']([\w-]*)["']|, text=|\))""", call) for call in calls]
    assert [call for call, match in zip(calls, written_out, strict=True) if not match] == []
    links = [match.groups() for match in written_out] + re.findall(r'href="/manual/(\w+)#?([\w-]*)"', templates)
    assert links
    assert [link for link in links if not leads_somewhere(*link)] == []


def test_every_link_and_picture_in_the_manual_is_served():
    pages = {"": contents_page()} | {name: manual_page(name) for name in page_files()}
    links = [
        (name, path or f"/manual/{name}", anchor)
        for name, page in pages.items()
        for path, anchor in re.findall(r'(?:href|src)="(?!https:)([^"#]*)#?([^"]*)"', page.html)
    ]
    assert len(links) > 80
    assert [link for link in links if not leads_somewhere(link[1].removeprefix("/manual").strip("/"), link[2])] == []
    assert {path for name, path, _ in links if not name} >= {
        f"/manual/{name}" for name in page_files() if name != "README"
    }


def test_the_manuals_files_are_installed():
    setup = tomllib.loads((PROJECT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
    installed = {path for pattern in setup["package-data"]["sunrig"] for path in PROJECT.glob(pattern)}
    needed = {PROJECT / "README.md", *PROJECT.glob("docs/*")} - {*PROJECT.glob("docs/*.py"), *PROJECT.glob("docs/*/")}
    assert needed <= installed


def test_a_message_that_names_a_page_links_to_it_and_stays_text():
    assert with_manual_links("<b>: see docs/settings.md, not docs/mine.md.") == (
        '&lt;b&gt;: see <a href="/manual/settings" target="_blank">docs/settings.md</a>, not docs/mine.md.'
    )
