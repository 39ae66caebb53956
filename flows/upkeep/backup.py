"""Back the warehouse up."""

from datetime import datetime
from pathlib import Path

from ...schemas.errors import SunrigError
from ...sql import warehouse


def backup(root: Path, target: Path | None = None) -> Path:
    if not (root / warehouse.FILE).exists():
        raise SunrigError(f"{root} has no {warehouse.FILE} to back up. Run: sunrig ingest")
    if target is None or target.is_dir():
        target = (target or root / "backups") / f"warehouse-{datetime.now():%Y%m%d-%H%M%S-%f}.duckdb"
    if target.exists():
        raise SunrigError(f"{target} exists, and a backup overwrites nothing. Choose another name.")
    warehouse.backup(root, target)
    return target
