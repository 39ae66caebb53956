"""withdrawn.toml: what is kept out of the results on purpose."""

from collections.abc import Iterable

from pydantic import Field

from .base import Settings


class Withdrawal(Settings):
    """A file with all its versions and the copies of `sha256`; one `version` of a file; or with neither a campaign."""

    campaign: str
    file: str | None = None
    sha256: str | None = None
    version: str | None = None
    reason: str = Field(default="withdrawn on purpose", min_length=1)

    @property
    def is_campaign(self) -> bool:
        return self.file is None and self.version is None


class WithdrawalsFile(Settings):
    withdrawn: list[Withdrawal] = []


def reasons_by_name(withdrawn: Iterable[Withdrawal], *names: str) -> dict[str, str]:
    """Map each withdrawn path and hash of these campaigns or studies to its reason."""
    reasons = {}
    for entry in withdrawn:
        if entry.campaign in names:
            keys = [entry.version] if entry.version else [entry.file, entry.sha256]
            reasons |= {key: entry.reason for key in keys if key}
    return reasons
