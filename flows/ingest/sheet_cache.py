"""Remember the sheets of a study's workbooks, so that an ingest with nothing to do need not open them."""

import hashlib
import json
import tempfile
from contextlib import suppress
from pathlib import Path

from ...schemas.manifest import Blob
from ...sql import archive
from ...utils.errors import Damaged, Refused
from ...utils.files import make_folder, write_whole
from .source_state import RawFile


def cached_sheets(root: Path, file: RawFile) -> list[str]:
    """Return the sheets that hold readings, or none if the file is no workbook that can be read."""
    cache = root / ".sunrig" / "sheets" / f"{hashlib.sha256(file.path.encode()).hexdigest()[:16]}.json"
    with suppress(OSError, ValueError, TypeError):
        sha256, sheets = json.loads(cache.read_text(encoding="utf-8"))
        if sha256 == file.sha256:
            return list(sheets)
    from ...readers.tables.workbook import sheets_with_readings  # noqa: PLC0415  # It loads polars.

    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            blob = Blob(file.sha256, file.size_bytes)
            sheets = sheets_with_readings(Path(file.location or archive.unpack(root, blob, file.path, Path(folder))))
    except Refused:  # Parsing the file will say why.
        sheets = []
    except (OSError, Damaged):
        return []
    with suppress(OSError):
        make_folder(cache.parent)
        write_whole(cache, json.dumps([file.sha256, sheets]).encode())
    return sheets
