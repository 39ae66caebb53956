"""How large a raw file may be. Each limit is far above real use."""

from ..schemas.diagnostics import error
from ..utils.errors import Refused

MAX_FILE_BYTES = 4 * 2**30
MAX_LINE_BYTES = 2**20
MAX_COLUMNS = 5_000
MAX_UNPACKED_BYTES = 512 * 2**20
MAX_SHEET_CELLS = 50_000_000


def check_size(size: int, limit: int = MAX_FILE_BYTES) -> None:
    if size > limit:
        raise Refused(error("file_too_large", size_mib=size >> 20, limit_mib=limit >> 20))


def check_cells(cells: int) -> None:
    if cells > MAX_SHEET_CELLS:
        raise Refused(error("too_many_cells", cells=cells, limit=MAX_SHEET_CELLS))


def check_width(width: int) -> None:
    if width > MAX_COLUMNS:
        raise Refused(error("too_many_columns", cells=width, limit=MAX_COLUMNS))
