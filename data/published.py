"""The papers' results, one row for each value."""

import tomllib
from pathlib import Path
from typing import Any

PUBLISHED = Path(__file__).with_name("published.toml")


def published_rows() -> list[dict[str, Any]]:
    data = tomllib.loads(PUBLISHED.read_text(encoding="utf-8"))
    return [
        {key: value for key, value in result.items() if key != "values"}
        | {
            "name": name,
            "value": float(value),
            "unit": data["units"].get(name),
            "citation": data["citations"][result["paper"]],
        }
        for result in data["results"]
        for name, value in result["values"].items()
    ]
