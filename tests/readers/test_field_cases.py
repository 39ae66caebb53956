"""Small labs with faults from real test logs. `field_cases/cases.json` has a query and its right value for each.

The right values are those that each file was written to hold. Where a case has `told`, a refusal whose reason
matches that pattern will also do.
"""

import json
import re
import shutil
from pathlib import Path

import pytest
from kit import Rig

FOLDER = Path(__file__).parent / "field_cases"
CASES = {case["name"]: case for case in json.loads((FOLDER / "cases.json").read_text(encoding="utf-8"))}


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """One lab with a campaign for each case, so that they share an ingest. They all have the same lab.toml."""
    rig = Rig.at(tmp_path_factory.mktemp("field_cases"))
    (settings,) = {(FOLDER / name / "lab.toml").read_bytes() for name in CASES}
    rig.write("lab.toml", settings)
    for name in CASES:
        shutil.copytree(FOLDER / name / "campaigns/a", rig.root / "campaigns" / name)
    rig.ingest()
    return rig


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_a_case_gives_its_right_value_or_is_refused_with_its_cause(name, lab):
    case = CASES[name]
    refusals = lab.rows(f"select reason from files where campaign = '{name}' and status = 'refused'")
    if refusals:
        assert case["told"] and re.search(case["told"], refusals[0][0].replace(name, "")), refusals
    else:
        query = re.sub(r"from (\w+)", rf"from (select * from \1 where campaign = '{name}')", case["sql"])
        assert lab.one(query) == pytest.approx(case["right"])
