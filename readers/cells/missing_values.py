"""The words and numbers that loggers write for "no reading"."""

import re

from .tidying import tidy

_NEGATIVE_SENTINELS = (-999, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -9999.99, -99999, -999999, -32768)
_POSITIVE_SENTINELS = (6999, 7999, 9999, 9999.9, 9999.99, 99999, 999999)
SENTINELS = _NEGATIVE_SENTINELS + _POSITIVE_SENTINELS
POWER_ON = {"degC": 85, "degF": 185}  # What a DS18B20 holds until it has measured.
OVERLOAD = 9e36  # Multimeters write ±9.9E+37 for an open input.

_MISSING = re.compile(
    r"[-–—−_.?*+#/ ]*|[+-]?(nan|inf|infinity|o\.?l|over|under|overload|overflow|overrange|ovl|ovld|open)"
    r"|n/?a|n\.a\.?|n\.?d\.?|null|none|nil|nat|burnout|err|error|off|missing|no data|unavailable|unknown|\\n|<na>"
    r"|#[^\W\d][\w/.¡¿ ]*[!?]?|#[¡¿].*|err:\d+",
    re.IGNORECASE,
)


def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(tidy(text)) is not None
