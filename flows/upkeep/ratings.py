"""Import certified ratings into ratings.toml, and into the comparison."""

from dataclasses import dataclass
from pathlib import Path

from ...readers.reference.sam_library import read_library
from ...readers.settings import read_lab, read_toml, toml_text
from ...schemas.collectors import LabFile
from ...sql import warehouse
from ...utils.errors import SunrigError
from ...utils.files import write_whole
from ..ingest.comparison import renew_comparison

_HEAD = "# Collectors imported by `sunrig ratings`. Campaigns can name them, like those in lab.toml.\n"


@dataclass(frozen=True)
class Imported:
    ratings: int
    left_out: list[str]


def import_ratings(root: Path, path: Path, match: str) -> Imported:
    imported, left_out = read_library(path, match)
    if not imported:
        matching = f' that matches "{match}"' if match else ""
        raise SunrigError("\n".join([*left_out, f"{path} holds no usable collector{matching}."]))
    with warehouse.write_lock(root):
        in_lab = read_toml(root, "lab.toml", LabFile).collectors
        earlier = read_toml(root, "ratings.toml", LabFile).collectors if (root / "ratings.toml").exists() else {}
        left_out += [
            f'"{name}" is left out: lab.toml already has a collector of that name.'
            for name in imported
            if name in in_lab
        ]
        imported = {name: collector for name, collector in imported.items() if name not in in_lab}
        text = _HEAD
        for name, collector in sorted((earlier | imported).items()):
            text += f"\n[collectors.{toml_text(name)}]\n"
            text += "".join(
                f"{key} = {toml_text(value)}\n" for key, value in collector.model_dump(exclude_defaults=True).items()
            )
        write_whole(root / "ratings.toml", text.encode())
        with warehouse.writing(root, small=True) as db:
            renew_comparison(db, read_lab(root))
    return Imported(len(imported), left_out)
