"""What the words of a heading mean, by data/vocabulary.toml."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib.resources import files

from .headings import split_unit

_SAME_LETTERS = str.maketrans({"ı": "i", "ي": "ی", "ك": "ک", "\u0307": "", "∆": "δ"})
_CHINESE = "\u4e00-\u9fff"  # Written without spaces.


@cache
def _vocabulary() -> dict[str, dict[str, str]]:
    return tomllib.loads((files("sunrig.data") / "vocabulary.toml").read_text(encoding="utf-8"))


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.replace("ṁ", "m dot").casefold()).translate(_SAME_LETTERS)
    return "".join(char for char in letters if not unicodedata.combining(char))


@lru_cache(maxsize=4096)
def words_of(name: str) -> str:
    """Split a name into plain lower-case words: `TempAußen_1 (°C)` gives `temp aussen 1`."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{3})", " ", split_unit(name).name)
    return " ".join(re.findall(rf"[{_CHINESE}]+|[^\W\d_{_CHINESE}]+|\d+|∞", _plain(name))).replace("∞", "inf")


@cache
def _pattern(meaning: str) -> re.Pattern[str]:
    entries = [_plain(entry.strip()) for line in _vocabulary()[meaning].values() for entry in line.split(",")]
    choices = []
    for entry in sorted(entries, key=len, reverse=True):
        choice = re.escape(entry).replace(r"\*", r"\w*").replace(r"\ ", " ?")
        choices.append(choice if re.match(f"[{_CHINESE}]", entry) else rf"\b{choice}\b")
    return re.compile("|".join(choices))


@lru_cache(maxsize=4096)
def has_meaning(words: str, *meanings: str) -> bool:
    """Return whether any of the words has one of these meanings."""
    return any(_pattern(meaning).search(words) for meaning in meanings)


@lru_cache(maxsize=4096)
def means_only(words: str, meaning: str) -> bool:
    return _pattern(meaning).fullmatch(words) is not None


def strip_meanings(words: str, *meanings: str) -> str:
    """Return the words that have none of these meanings."""
    for meaning in meanings:
        words = _pattern(meaning).sub(" ", words)
    return " ".join(words.split())


def symbols_matching(words: str) -> list[str]:
    """Return what a whole name such as `Tfi` stands for in the textbooks."""
    letters = re.sub(r"[\d ]", "", words)
    return [name for name, pattern in _vocabulary()["symbols"].items() if re.fullmatch(pattern, letters)]
