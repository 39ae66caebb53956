"""A cell's text in plain ASCII digits, signs and spaces."""

import re
import unicodedata

CUT = "\u2400"  # Stands after a cell that ran into zero bytes, as a power failure leaves them.
# Chinese, Japanese, Korean, Persian, Arabic, Greek, Turkish, Russian, Hindi, Latvian, German and English.
_HALVES = {
    "AM": r"上午|早上|凌晨|午前|오전|ق\.? ?ظ\.?|قبل ?از ?ظهر|صبح|ص|π\.? ?μ\.?"
    r"|ÖÖ|ДП|पूर्वाह्न|priekšp\w*\.?|vorm\.?|AM(?= ?\d+:)",
    "PM": r"下午|晚上|午後|오후|ب\.? ?ظ\.?|بعد ?از ?ظهر|عصر|م|μ\.? ?μ\.?"
    r"|ÖS|ПП|अपराह्न|pēcp\w*\.?|nachm\.?|PM(?= ?\d+:)",
}
ASCII_MARKS = r"(?i)vorm|nachm|[AP]M ?\d+:| Time\)$"
_DIRECTION_MARKS = "\u200b\u200e\u200f\u202a\u202b\u202c\u061c\ufeff"
_GLYPHS = {
    **str.maketrans("۰۱۲۳۴۵۶۷۸۹", "0123456789"),  # Persian
    **str.maketrans("٠١٢٣٤٥٦٧٨٩", "0123456789"),  # Arabic
    **str.maketrans("๐๑๒๓๔๕๖๗๘๙", "0123456789"),  # Thai
    **str.maketrans({"−": "-", "–": "-", "’": "'", "٫": ".", "٬": "'", "،": ","}),
    **str.maketrans(dict.fromkeys(_DIRECTION_MARKS, "")),
}


def normalize_cell(text: str) -> str:
    """Return the cell with ASCII digits, signs and spaces, and without a spreadsheet's guards (`'1`, `="1"`)."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("º", "°")).translate(_GLYPHS)
    text = text.strip()
    if text.startswith(("'", '"', "=")):
        text = text.removeprefix("=").strip("'\" ")
    return text


def normalize_time(text: str) -> str:
    """Normalize a cell, and write a clock's marks in any script as in `1:28 PM`."""
    if CUT in text:
        return ""
    text = normalize_cell(text)
    if text.isascii() and not re.search(ASCII_MARKS, text):
        return text
    text = re.sub(r"(?<=[+-]\d{4}) \(.* Time\)$", "", text)  # JavaScript names the zone after its offset.
    text = re.sub(
        r"(\d+) ?[时時시] ?(\d+) ?[分분](?: ?(\d+) ?[秒초])?",
        lambda match: ":".join(filter(None, match.groups())),
        text,
    )
    for half, mark in _HALVES.items():
        rest, marks = re.subn(rf"(?<![^\W\d_])(?:{mark})(?![^\W\d_])|(?<=[日일])(?:{mark})", " ", text, flags=re.I)
        if marks:
            placed, clocks = re.subn(r"\d:\d\d?(?::\d\d?(?:[.,]\d+)?)?", rf"\g<0> {half}", rest, count=1)
            return " ".join((placed if clocks else f"{rest} {half}").split())
    return text
