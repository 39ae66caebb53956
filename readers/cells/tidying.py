"""A cell's text in plain ASCII digits, signs and spaces."""

import unicodedata

_DIRECTION_MARKS = "\u200b\u200e\u200f\u202a\u202b\u202c\u061c\ufeff"
_GLYPHS = {
    **str.maketrans("۰۱۲۳۴۵۶۷۸۹", "0123456789"),  # Persian
    **str.maketrans("٠١٢٣٤٥٦٧٨٩", "0123456789"),  # Arabic
    **str.maketrans({"−": "-", "–": "-", "’": "'", "٫": ".", "٬": "'", "،": ","}),
    **str.maketrans(dict.fromkeys(_DIRECTION_MARKS, "")),
}


def tidy(text: str) -> str:
    """The cell with ASCII digits, signs and spaces, and without a spreadsheet's guards (`'1`, `="1"`)."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("º", "°")).translate(_GLYPHS)
    text = text.strip()
    if text.startswith(("'", '"', "=")):
        text = text.removeprefix("=").strip("'\" ")
    return text
