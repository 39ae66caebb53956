"""Cut a lab.toml down to some of its sites and collectors, keeping their comments and no other's."""

import tomllib
from collections.abc import Iterator, Mapping

import tomlkit


def excerpt(text: str, kept_names: Mapping[str, set[str]]) -> str:
    """Leave out the entries of the tables in `kept_names` that it does not name.

    A comment belongs to the entry below it. tomlkit would give it to the one above, so this works on the lines.
    """
    kept_lines, table, was_kept = [], [], True
    for comments, statement, key in _statements(text):
        if statement.lstrip().startswith("["):
            table = path = key
        else:
            path = table + key
        is_kept = len(path) < 2 or path[0] not in kept_names or path[1] in kept_names[path[0]]
        # Comments that follow the entry above with no gap, and end in a blank line, are that entry's or the file's.
        above = next((index for index, line in enumerate(comments) if not line.strip()), 0)
        kept_lines += comments[:above] * was_kept + [*comments[above:], statement] * is_kept
        was_kept = is_kept
    document = tomlkit.parse("".join(kept_lines))
    for name, kept in kept_names.items():  # Several entries may share one inline table.
        for entry in set(document.get(name, {})) - kept:
            del document.get(name, {})[entry]
    return tomlkit.dumps(document)


def _statements(text: str) -> Iterator[tuple[list[str], str, list[str]]]:
    """Yield each heading or assignment, after the comments and blank lines above it, with the parts of its key."""
    comments, statement = [], ""
    for line in (f"{line}\n" for line in text.removesuffix("\n").split("\n")):
        if not statement and line.strip()[:1] in ("", "#"):
            comments.append(line)
            continue
        statement += line
        try:
            value = tomllib.loads(statement)
        except tomllib.TOMLDecodeError:
            continue  # It goes on in the next line.
        key = []
        while isinstance(value, dict) and len(value) == 1:
            ((part, value),) = value.items()
            key.append(part)
        yield comments, statement, key
        comments, statement = [], ""
    yield comments, "", []
