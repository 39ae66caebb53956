"""withdrawn.toml: what is kept out of the results on purpose."""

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


def reasons_by_name(withdrawn: list[Withdrawal], campaign: str) -> dict[str, str]:
    """By each path and hash of the campaign that is kept out."""
    reasons = {}
    for it in withdrawn:
        if it.campaign == campaign:
            names = [it.version] if it.version else [it.file, it.sha256]
            reasons |= {name: it.reason for name in names if name}
    return reasons
