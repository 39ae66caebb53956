"""How large a raw file may be. Each limit is far above real use."""

MAX_FILE_BYTES = 4 * 2**30
MAX_LINE_BYTES = 2**20
MAX_COLUMNS = 5_000
MAX_UNPACKED_BYTES = 512 * 2**20
MAX_SHEET_CELLS = 50_000_000
