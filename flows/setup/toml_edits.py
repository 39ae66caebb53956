"""Give a TOML text new values, and keep its comments and every line whose value stays."""

import tomllib
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, InlineTable

from ...readers.settings_text import parse_toml
from ...utils.errors import SunrigError

Table = dict[str, Any]  # Parsed TOML.
_Keys = tuple[str, ...]


def with_values(text: str, values: Table, path: str) -> str:
    """Return the text, changed so that it parses to `values`. `path` names the file in messages."""
    before = parse_toml(text, path)
    if before == values:
        return text
    with suppress(TOMLKitError, ValueError, LookupError, TypeError):
        document = tomlkit.parse(text if text.endswith("\n") or not text else text + "\n")
        _update(document, before, values, ())
        if tomllib.loads(edited := tomlkit.dumps(document)) == values:
            return edited
    raise SunrigError(f"{path} has a layout that sunrig cannot change safely. Make this change in its text.")


def _update(table: Any, before: Table, after: Table, keys: _Keys) -> None:
    for key in before.keys() - after.keys():
        del table[key]
    for key, value in after.items():
        old = before.get(key)
        if key in before and old == value:
            continue
        if isinstance(old, dict) and isinstance(value, dict) and not isinstance(table[key], InlineTable):
            _update(table[key], old, value, (*keys, key))
        elif isinstance(old, list) and isinstance(table[key], AoT) and len(value) >= len(old):
            for position, entry in enumerate(value):
                if position < len(old):
                    _update(table[key][position], old[position], entry, (*keys, key))
                else:
                    table[key].append(_item(entry, (*keys, key)).add(tomlkit.nl()))
        else:
            table[key] = _inline(value) if isinstance(table.get(key), InlineTable) else _item(value, (*keys, key))


def _has_heading(keys: _Keys) -> bool:
    """Tell whether a new table stands under a heading, as in the manual's examples."""
    if keys[0] == "sources":
        return keys[1:] in ((), ("channels",), ("extra",))
    return keys[0] in ("sites", "collectors") and len(keys) <= 2


def _item(value: Any, keys: _Keys) -> Any:
    if not _has_heading(keys):
        return _inline(value)
    if isinstance(value, list):
        return AoT([_item(entry, keys) for entry in value])
    table = tomlkit.table(is_super_table=keys in (("sites",), ("collectors",)))
    for key, entry in value.items():
        table[key] = _item(entry, (*keys, key))
    return table


def _inline(value: Any) -> Any:
    if isinstance(value, list):
        return tomlkit.value(f"[{', '.join(_inline(entry).as_string() for entry in value)}]")
    if isinstance(value, dict):
        pairs = ", ".join(
            f"{tomlkit.key(key).as_string()} = {_inline(item).as_string()}" for key, item in value.items()
        )
        return tomlkit.value(f"{{ {pairs} }}" if pairs else "{}")
    return tomlkit.item(value)
