"""The base of all settings models, and the value types that they share."""

import re
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from ..utils.errors import suggest
from ..utils.zones import zone_info

BACKSLASH = (
    "a backslash has a special meaning between double quotes. Write a Windows path with forward slashes, as in "
    '"raw/*.csv", or between single quotes.'
)


FROM_FILE = {"from": "file"}  # The context of settings that a user wrote, as against those that were stored.


class BadKey(ValueError):
    """A fault in one key of the table that is being checked."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True, serialize_by_alias=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in known:
                    raise BadKey(key, f"unknown key. {suggest(key, known)}")
        return given


def _checked_zone(name: str) -> str:
    zone_info(name)
    return name


def _midnight(value: Any) -> Any:
    return datetime.combine(value, time()) if type(value) is date else value


def _whole_day(value: Any) -> Any:
    if isinstance(value, str) and len(value) == 10:
        value = date.fromisoformat(value)
    if type(value) is date:
        return datetime.combine(value, time()) + timedelta(days=1, microseconds=-1)
    return value


Zone = Annotated[str, AfterValidator(_checked_zone)]
Moment = Annotated[datetime, BeforeValidator(_midnight)]
LastMoment = Annotated[datetime, BeforeValidator(_whole_day)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(gt=0, le=1)]


_UNIT_S = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}


def duration_s(text: str) -> float | None:
    """Return the seconds of `30s`, `15m`, `2h` or `1d`."""
    match = re.fullmatch(r"(\d{1,6}(?:\.\d+)?) ?(s|min|m|h|d)", text.strip().lower())
    return float(match[1]) * _UNIT_S[match[2]] if match else None
