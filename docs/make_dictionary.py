"""Write docs/dictionary.md from the channel registry and an empty warehouse."""

import tempfile
from pathlib import Path

import sunrig
from sunrig.schemas import columns
from sunrig.schemas.channels import CHANNELS
from sunrig.schemas.units import units_of


def dictionary() -> str:
    lines = ["# Data dictionary", "", "`make docs` writes this page. The same text is in the warehouse, as comments."]
    lines += ["", "## Channels", "", "| Channel | Meaning | Possible range |", "|---|---|---|"]
    for it in CHANNELS.values():
        unit = "K" if it.difference else units_of(it.kind)[0].name if it.kind else ""
        lines.append(f"| `{it.name}` | {it.meaning} | {f'{it.low:g} to {it.high:g} {unit}'.strip()} |")
    lines += ["", "| Kind | Units, also in their usual other spellings |", "|---|---|"]
    for kind in dict.fromkeys(it.kind for it in CHANNELS.values() if it.kind):
        lines.append(f"| {kind} | {', '.join(f'`{unit.name}`' for unit in units_of(kind))} |")
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "lab.toml").touch()
        lab = sunrig.open_lab(folder)
        lab.ingest()
        query = "select table_name, column_name, comment from duckdb_columns() where not internal order by column_index"
        found = lab.query(query).rows()
    for table, about in columns.tables().items():
        lines += ["", f"## {table}", "", about, "", "| Column | Meaning |", "|---|---|"]
        lines += [f"| `{name}` | {comment} |" for owner, name, comment in found if owner == table]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("dictionary.md").write_text(dictionary(), encoding="utf-8")
