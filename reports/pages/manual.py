"""The manual as HTML, from the Markdown files that are installed with the package."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

from markdown_it import MarkdownIt
from markdown_it.token import Token
from markupsafe import Markup, escape

_PACKAGE = Path(__file__).parents[2]
ADDRESS = "/manual"


@dataclass(frozen=True)
class Heading:
    level: int
    text: str
    anchor: str


@dataclass(frozen=True)
class ManualPage:
    headings: list[Heading]
    html: Markup


@cache
def page_files() -> dict[str, Path]:
    return {path.stem: path for path in (_PACKAGE / "README.md", *_PACKAGE.glob("docs/*.md"))}


@cache
def attachments() -> dict[str, Path]:
    """Return the pictures and data files that a page may show or link to, by file name."""
    patterns = ("docs/*.png", "data/*.toml", "data/*.csv", "data/fluids.py")
    return {path.name: path for pattern in patterns for path in _PACKAGE.glob(pattern)}


@cache
def manual_page(name: str) -> ManualPage:
    return _rendered(page_files()[name].read_text(encoding="utf-8"))


@cache
def contents_page() -> ManualPage:
    """Return the README from its table of contents on. What stands before that is about installing."""
    readme = page_files()["README"].read_text(encoding="utf-8")
    return _rendered("# Manual\n" + readme.split("\n## Manual\n")[-1])


def with_manual_links(text: str) -> Markup:
    """Escape a message, and turn each "docs/PAGE.md" in it into a link to that page."""

    def as_link(match: re.Match[str]) -> str:
        if match[1] not in page_files():
            return match[0]
        return f'<a href="{ADDRESS}/{match[1]}{match[2] or ""}" target="_blank">{match[0]}</a>'

    return Markup(re.sub(r"\bdocs/([a-z]+)\.md(#[\w-]+)?", as_link, escape(text)))


def _rendered(markdown: str) -> ManualPage:
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens, headings, uses = parser.parse(markdown), [], Counter[str]()
    for position, token in enumerate(tokens):
        if token.type == "heading_open":
            text = "".join(child.content for child in tokens[position + 1].children or [])
            slug = re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-")  # As GitHub makes it, and numbers repeats.
            headings.append(Heading(int(token.tag[1]), text, f"{slug}-{uses[slug]}" if uses[slug] else slug))
            uses[slug] += 1
            token.attrSet("id", headings[-1].anchor)
        elif token.type == "fence" and (title := re.search(r'title="(.*?)"', token.info)):
            token.attrSet("data-file", title[1])
        for child in token.children or []:
            _point_into_app(child)
    html = parser.renderer.render(tokens, parser.options, {})
    html = html.replace("<table>", '<div class="scroll"><table>').replace("</table>", "</table></div>")
    return ManualPage(headings, Markup(html))


def _point_into_app(token: Token) -> None:
    """Change a link or a picture that names a file of the repository to that file's address in the app."""
    attribute = {"link_open": "href", "image": "src"}.get(token.type)
    target = urlsplit(str(token.attrGet(attribute))) if attribute else None
    if attribute and target and target.path and not target.scheme:
        address = f"{ADDRESS}/{PurePosixPath(target.path).name.removesuffix('.md')}"
        token.attrSet(attribute, f"{address}#{target.fragment}" if target.fragment else address)
