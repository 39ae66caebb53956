"""The named keys that open a lab's web app. Only their hashes are stored."""

import hashlib
import json
import os
import re
import secrets
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter

from ...utils.errors import SunrigError, suggest
from ...utils.files import rename_over, take_over
from .locks import team_lock

FILE = ".sunrig/keys.json"  # Backups, packages and exports take nothing from this folder.
OWNER = "owner"
Role = Literal["read", "edit"]


@dataclass(frozen=True)
class Key:
    name: str
    role: Role
    added: str  # The date, in UTC.
    sha256: str


_KEYS = TypeAdapter(list[Key])


def hash_of(secret: str) -> str:
    """Hash a key. It has 192 random bits, so it needs neither the salt nor the slow hash of a password."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def read_keys(root: Path) -> list[Key]:
    try:
        return _KEYS.validate_json((root / FILE).read_bytes())
    except FileNotFoundError:
        return []
    except OSError as error:
        raise SunrigError(f"{FILE} cannot be opened ({error.strerror}). Run sunrig as the user who owns it.") from None
    except ValueError:
        raise SunrigError(f"{FILE} is damaged. Delete it, and add the keys again with: sunrig keys add") from None


def add_key(root: Path, name: str, role: Role) -> str:
    """Store the hash of a new key, and return the key itself."""
    if not re.fullmatch(r"\w[\w.@-]{0,39}", name):
        raise SunrigError(f'"{name}" cannot name a key. Use up to 40 letters, digits and . _ @ -, such as anna.')
    if name.casefold() == OWNER:
        raise SunrigError(f'The history uses the name "{OWNER}" for you, on this computer. Choose another name.')
    secret = f"sunrig_{secrets.token_hex(24)}"
    with team_lock(root):
        keys = read_keys(root)
        if taken := next((key.name for key in keys if key.name.casefold() == name.casefold()), None):
            raise SunrigError(
                f"There is already a key named {taken}. To replace it, first run: sunrig keys remove {taken}"
            )
        _write_keys(root, [*keys, Key(name, role, f"{datetime.now(UTC):%Y-%m-%d}", hash_of(secret))])
    return secret


def remove_key(root: Path, name: str) -> None:
    with team_lock(root):
        keys = read_keys(root)
        if name not in (names := [key.name for key in keys]):
            raise SunrigError(f'There is no key named "{name}". {suggest(name, names) if names else ""}'.strip())
        _write_keys(root, [key for key in keys if key.name != name])


def _write_keys(root: Path, keys: list[Key]) -> None:
    """Replace the file with one that only its owner has ever been able to read."""
    draft = (root / FILE).with_suffix(".draft")
    draft.unlink(missing_ok=True)
    with open(draft, "x", encoding="utf-8", opener=lambda path, flags: os.open(path, flags, 0o600)) as stream:
        json.dump([asdict(key) for key in keys], stream, indent=1)
        stream.flush()
        os.fsync(stream.fileno())
    take_over(draft, root)
    rename_over(draft, root / FILE)
