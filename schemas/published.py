"""The papers' results, one record for each value."""

import tomllib
from importlib.resources import files

from .tables.comparison import PublishedRecord

PUBLISHED = files("sunrig.data") / "published.toml"


def published_results() -> list[PublishedRecord]:
    data = tomllib.loads(PUBLISHED.read_text(encoding="utf-8"))
    results = []
    for result in data["results"]:
        values = result.pop("values")
        citation = data["citations"][result["paper"]]
        for name, value in values.items():
            unit = data["units"].get(name)
            results.append(PublishedRecord(**result, name=name, value=float(value), unit=unit, citation=citation))
    return results
