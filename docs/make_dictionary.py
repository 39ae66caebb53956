"""Write docs/dictionary.md from the declarations of the channels and tables."""

from pathlib import Path

from sunrig.schemas.channels import CHANNELS
from sunrig.schemas.tables.catalogue import TABLES
from sunrig.schemas.units import units_of


def dictionary() -> str:
    lines = ["# Data dictionary", "", "`make docs` writes this page. The warehouse has the meanings as comments."]
    lines += ["No two rows of a table share its key, unless a part of that is NULL."]
    lines += ["", "## Channels", "", "| Channel | Meaning | Possible range |", "|---|---|---|"]
    for channel in CHANNELS.values():
        limits = f"{channel.low:g} to {channel.high:g} {channel.unit}".strip()
        lines.append(f"| `{channel.name}` | {channel.meaning} | {limits} |")
    lines += ["", "| Kind | Units, also in their usual other spellings |", "|---|---|"]
    for kind in dict.fromkeys(channel.kind for channel in CHANNELS.values() if channel.kind):
        lines.append(f"| {kind} | {', '.join(f'`{unit.name}`' for unit in units_of(kind))} |")
    for table in TABLES.values():
        key = f" Key: {', '.join(f'`{name}`' for name in table.key)}." if table.key else ""
        lines += ["", f"## {table.name}", "", table.grain + key, "", "| Column | Type | Meaning |", "|---|---|---|"]
        for column in table.columns.values():
            kind = "timestamptz" if column.sql_type.startswith("TIMESTAMP") else column.sql_type.lower()
            lines.append(f"| `{column.name}` | {kind} | {column.about.comment} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("dictionary.md").write_text(dictionary(), encoding="utf-8")
