"""withdrawn.toml: what is kept out of the results on purpose."""

from pathlib import Path

from pydantic import Field

from .base import Settings
from .load import read_toml, toml_text
from .whole_files import write_whole

_FILE = "withdrawn.toml"
_HEAD = "# What `sunrig withdraw` keeps out of the warehouse. Delete an entry to let it land again.\n"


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


class _Withdrawals(Settings):
    withdrawn: list[Withdrawal] = []


def read_withdrawn(root: Path) -> list[Withdrawal]:
    return read_toml(root, _FILE, _Withdrawals).withdrawn if (root / _FILE).exists() else []


def withdrawn_text(withdrawn: list[Withdrawal]) -> str:
    entries = [
        "\n[[withdrawn]]\n" + "".join(f"{key} = {toml_text(value)}\n" for key, value in it if value) for it in withdrawn
    ]
    return _HEAD + "".join(dict.fromkeys(entries))


def write_withdrawn(root: Path, withdrawn: list[Withdrawal]) -> None:
    write_whole(root / _FILE, withdrawn_text(withdrawn).encode())


def reasons_by_name(withdrawn: list[Withdrawal], campaign: str) -> dict[str, str]:
    """By each path and hash of the campaign that is kept out."""
    reasons = {}
    for it in withdrawn:
        if it.campaign == campaign:
            names = [it.version] if it.version else [it.file, it.sha256]
            reasons |= {name: it.reason for name in names if name}
    return reasons
