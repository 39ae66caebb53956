"""Each campaign's part of the report as HTML, kept in the lab's work folder until what it shows changes."""

import hashlib
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from markupsafe import Markup

from ... import __version__
from ...schemas.tables.health import AuditResultRecord, FindingRecord
from ...sql import records
from ...sql.connection import Connection
from ...utils.errors import SunrigError
from ...utils.files import make_folder, write_whole
from .campaign_page import Page
from .rendering import environment


@cache
def _code_mtimes() -> list[int]:
    """Return when the code that words and draws the pages was last changed."""
    return [
        path.stat().st_mtime_ns
        for path in sorted(Path(__file__).parents[1].rglob("*"))
        if path.suffix in (".py", ".html")
    ]


class PageCache:
    def __init__(self, db: Connection, root: Path) -> None:
        self.folder, self.digests = root / ".sunrig" / "pages", records.result_digests(db)
        self.template, self.audits = environment().get_template("campaign.html"), defaultdict(list)
        for record in (*records.of_lab(db, AuditResultRecord), *records.of_lab(db, FindingRecord)):
            self.audits[record.campaign].append(record)

    def html(self, campaign: str, number: int, colour: str, page: Callable[[], Page]) -> Markup:
        """Return a campaign's page, from the cache if it is current.

        A folder that cannot be written to costs time and nothing else.
        """
        shown = (self.digests[campaign], self.audits[campaign], number, colour, __version__, _code_mtimes())
        path, key = self.folder / _digest(campaign), _digest(shown)
        with suppress(OSError, UnicodeError):
            kept_key, _, html = path.read_bytes().decode().partition("\n")
            if kept_key == key:
                return Markup(html)
        html = self.template.render(page=page())
        with suppress(OSError, SunrigError):
            make_folder(self.folder)
            write_whole(path, f"{key}\n{html}".encode())
        return Markup(html)

    def delete_outdated(self) -> None:
        """Delete the pages of campaigns that were withdrawn."""
        for name in {file.name for file in self.folder.glob("[!.]*")} - set(map(_digest, self.digests)):
            with suppress(OSError):
                (self.folder / name).unlink()


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:24]
