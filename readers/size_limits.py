"""How large a raw file may be. Each limit is far above real use."""

from ..utils.errors import Refused

MAX_FILE_BYTES = 4 * 2**30
MAX_LINE_BYTES = 2**20
MAX_COLUMNS = 5_000
MAX_UNPACKED_BYTES = 512 * 2**20
MAX_SHEET_CELLS = 50_000_000


def check_size(size: int, limit: int = MAX_FILE_BYTES) -> None:
    if size > limit:
        raise Refused(f"it is {size >> 20:,} MiB, over the limit of {limit >> 20:,} MiB. Split it into parts.")


def check_cells(cells: int) -> None:
    if cells > MAX_SHEET_CELLS:
        raise Refused(f"a table has {cells:,} cells, over the limit of {MAX_SHEET_CELLS:,}. Split it into parts.")


def check_width(width: int) -> None:
    if width > MAX_COLUMNS:
        raise Refused(
            f"a row has {width:,} cells, over the limit of {MAX_COLUMNS:,} columns. "
            "Save the table with one row for each time."
        )
