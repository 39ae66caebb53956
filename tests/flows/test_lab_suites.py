"""A lab's own suites in `expectations/`. Campaign t has a plausible day, and then one with an efficiency of 0.9."""

import html
import json
import re
import shutil
from datetime import date

import great_expectations as gx
import great_expectations.expectations as gxe
import polars as pl
import pytest
from great_expectations.expectations.row_conditions import Column
from kit import PROJECT, Rig, sunny_day

import sunrig
from sunrig.flows.upkeep.row_conditions import parse_row_condition
from sunrig.schemas.tables.catalogue import TABLES

pytestmark = pytest.mark.slow

BETWEEN = "expect_column_values_to_be_between"
GOOD_DAY, ODD_DAY = date(2024, 6, 14), date(2024, 6, 15)


@pytest.fixture(scope="module")
def ingested(tmp_path_factory):
    rig = Rig(tmp_path_factory.mktemp("suites") / "lab")
    rig.campaign('method = "steady_state"')
    rig.drop("a.csv", sunny_day([20] * 60, 900, seed=1))
    rig.drop("b.csv", sunny_day([20] * 60, 900, "2024-06-15", fr_ta=0.9, seed=2))
    rig.campaign(name="empty")
    rig.ingest()
    return rig


@pytest.fixture
def lab(ingested, tmp_path):
    return Rig.at(shutil.copytree(ingested.root, tmp_path / "lab"))


def expect(type_name=BETWEEN, **kwargs):
    return {"type": type_name, "kwargs": kwargs}


def write_suite(lab, *expectations, file="periods.json", **keys):
    lab.write(f"expectations/{file}", json.dumps({"name": "ours", "expectations": expectations} | keys))


def lab_results(lab, campaign="t"):
    columns = "channel, passed, days_checked, days_failed"
    return lab.rows(
        f"select {columns} from audit_results where campaign = '{campaign}' and ': ' in check_name order by all"
    )


def data_docs(lab):
    return "".join(page.read_text(encoding="utf-8") for page in lab.root.glob("reports/audit/validations/t-*/*"))


def test_the_manuals_example(lab):
    manual = (PROJECT / "docs/operating.md").read_text(encoding="utf-8")
    lab.write(*re.search(r'(?s)```json title="(.*?)"\n(.*?)```', manual).groups())
    run = lab.cli("audit", "--format", "json")
    (finding,) = run.json
    assert (run.code, finding["campaign"], finding["channel"], finding["days"]) == (
        1,
        "t",
        "efficiency",
        ["2024-06-15"],
    )
    assert finding["check_name"] == f"periods: {BETWEEN}"
    assert re.search(r"equal to 0\.85, where accepted == True\. Seen: .* such as 0\.(89|90)", finding["finding"])
    assert "Check the pyranometer" in finding["cause"] and "expectations/periods.json" in finding["cause"]
    assert lab_results(lab) == [("efficiency", False, 2, 1), ("t_amb_c", True, 2, 0)]
    assert lab_results(lab, "empty") == [("efficiency", True, 0, 0), ("t_amb_c", True, 0, 0)]
    assert "equal to 0.85" in data_docs(lab) and "2024-06-15 09:" in data_docs(lab)
    assert "t: periods" in (lab.root / "reports/audit/index.html").read_text(encoding="utf-8")


def test_adding_editing_and_removing_a_suite_each_renew_the_audit(lab):
    def audit():
        run = lab.cli("audit", "t")
        return run.code, "t: audit" in run.err

    assert [audit(), audit()] == [(0, True), (0, False)]
    write_suite(lab, expect(column="efficiency", max_value=0.8), file="test_days.json")
    assert [audit(), audit()] == [(1, True), (1, False)]
    write_suite(lab, expect(column="efficiency", max_value=0.7), file="test_days.json")
    assert sunrig.open_lab(lab.root).audit()["days"].to_list() == [[GOOD_DAY, ODD_DAY]]
    (lab.root / "expectations/test_days.json").unlink()
    lab.cli("audit", "empty")
    assert (audit(), lab_results(lab), lab_results(lab, "empty")) == ((0, True), [], [])
    assert "test_days" not in data_docs(lab)


def test_a_suite_as_great_expectations_writes_it(lab):
    bright = (Column("irradiance_w_m2") > 800) & Column("efficiency").is_not_null()
    expectations = [
        gxe.ExpectColumnValuesToBeBetween(column="efficiency", max_value=0.8, row_condition=bright),
        gxe.ExpectColumnValuesToBeBetween(column="efficiency", max_value=0.8, mostly=0.4),
        gxe.ExpectColumnValuesToBeBetween(column="day", max_value=GOOD_DAY),
        gxe.ExpectColumnValuesToNotBeInSet(column="day", value_set=[GOOD_DAY]),
        gxe.ExpectColumnPairValuesAToBeGreaterThanB(column_A="t_out_c", column_B="t_in_c"),
        gxe.ExpectColumnValuesToNotBeNull(column="wind_m_s"),
        gxe.ExpectColumnMaxToBeBetween(column="t_amb_c", max_value=10),
        gxe.ExpectTableRowCountToBeBetween(min_value=1),
    ]
    suite = gx.ExpectationSuite(name="ours", expectations=expectations, meta={"table": "periods"})
    lab.write("expectations/ours.json", json.dumps(suite.to_json_dict()).encode("utf-16"))
    assert lab.cli("audit", "t").code == 1
    assert lab_results(lab) == [
        ("day", False, 2, 1),
        ("day", False, 2, 1),
        ("efficiency", False, 2, 1),
        ("efficiency", True, 2, 0),
        ("periods", True, 2, 0),
        ("t_amb_c", False, 2, 2),
        ("t_out_c, t_in_c", True, 2, 0),
        ("wind_m_s", False, 2, 2),
    ]


def test_each_way_to_name_the_table(lab):
    for file, keys in {
        "test_days.gaps.json": {},
        "test_days/deep/er.json": {},
        "a.json": {"meta": {"table": "test_days"}},
        "b.json": {"name": "test_days"},
    }.items():
        write_suite(lab, expect(column="gap_h", max_value=0), file=file, **keys)
    write_suite(lab, expect(column="files", max_value=1), file="campaign_status.json")
    lab.write("expectations/README.md", "Not a suite.")
    lab.cli("audit", "t")
    assert lab_results(lab) == [("files", False, 0, 0)] + [("gap_h", True, 2, 0)] * 4


LIMIT = {"column": "efficiency", "max_value": 1}


@pytest.mark.parametrize(
    ("file", "content", "words"),
    [
        ("periods.json", '{"expectations": [\n,]}', ["line 2, column 1", "commas"]),
        ("periods.json", "[]", ["has no expectations"]),
        ("periods.json.txt", [expect(**LIMIT)], ["Rename"]),
        ("period.json", [expect(**LIMIT)], ['no table "period"', 'Did you mean "periods"']),
        ("performance.json", [expect(**LIMIT)], ["cannot run on performance"]),
        ("periods.json", [expect(**LIMIT), expect(BETWEEN[:-1], **LIMIT)], ["expectation 2", f'mean "{BETWEEN}"']),
        ("periods.json", [expect(column="eficiency", max_value=1)], ['Did you mean "efficiency"']),
        ("periods.json", [expect(column="broken", max_value=1)], ["holds lists"]),
        ("periods.json", [expect(column="efficiency", max_valeu=1)], ['Did you mean "max_value"']),
        ("periods.json", [expect(column="efficiency")], ["min_value and max_value"]),
        ("periods.json", [expect(max_value=1)], ["column: field required"]),
        ("periods.json", [expect(**LIMIT, mostly=2)], ["mostly"]),
        ("periods.json", [expect(**LIMIT) | {"mostly": 0.5}], ['go into "kwargs"']),
        ("periods.json", [{"expectation_type": BETWEEN, "kwargs": LIMIT}], ['needs a "type"']),
        ("periods.json", [expect(column="origin", max_value=1)], ["expectation 1", "column's type"]),
        ("periods.json", [expect(column="teq", max_value={"$PARAMETER": "1 + 1"})], ["Write the value itself"]),
        ("periods.json", [expect("unexpected_rows_expectation", unexpected_rows_query="select 1")], ["on columns"]),
        ("periods.json", [expect(**LIMIT, row_condition="acepted")], ['Did you mean "accepted"']),
        ("periods.json", [expect(**LIMIT, row_condition="teq > 'warm'")], ["a value of its type"]),
        ("periods.json", [expect(**LIMIT, row_condition="teq > origin")], ["different types"]),
    ],
)
def test_a_faulty_suite_is_named_with_the_place_and_the_remedy(lab, file, content, words):
    lab.write(f"expectations/{file}", content if isinstance(content, str) else json.dumps({"expectations": content}))
    run = lab.cli("audit")
    assert run.code == 2
    assert [word for word in [f"expectations/{file}", *words] if word not in run.err] == [], run.err


def test_nothing_in_a_suite_is_run(lab, tmp_path):
    code = f"efficiency.to_csv({str(tmp_path / 'written')!r}) == 1"
    for condition in (code, {"type": "pass_through", "pass_through_filter": code}):
        write_suite(lab, expect(**LIMIT, row_condition=condition, condition_parser="pandas"))
        run = lab.cli("audit")
        assert (run.code, "row_condition cannot be read" in run.err) == (2, True)
    assert not (tmp_path / "written").exists()

    text = "<marquee>{{ 7 * 191 }} $column ${HOME} &amp;"
    in_set = expect("expect_column_values_to_be_in_set", column="origin", value_set=[text])
    distinct = expect("expect_column_distinct_values_to_be_in_set", column="origin", value_set=[text])
    write_suite(lab, in_set | {"description": text, "notes": text}, distinct, name=text)
    assert lab.cli("audit", "t").code == 1
    assert (
        lab.one(f"select count(*) from findings where contains(finding, '{text}') and contains(cause, '{text}')") == 2
    )
    assert "<marquee" not in data_docs(lab) and html.unescape(data_docs(lab)).count(text) >= 3


@pytest.mark.parametrize(
    ("condition", "lines"),
    [
        ("accepted", [1, 3]),
        ("accepted == false", [2]),
        ('col("wind_m_s") >= 2', [2]),
        ("(wind_m_s < 2) | ~accepted", [1, 2]),
        ("`wind_m_s`.isnull() and line > -1", [3]),
        ("reason != 'shaded'", [1, 3]),
        ("reason in ['shaded', 'missing'] or day > '2024-06-14'", [2, 3]),
        ("wind_m_s > line", [2]),
        (Column("line").is_not_in([1, 2]).dict(), [3]),
    ],
)
def test_row_conditions_select_their_rows(condition, lines):
    rows = pl.DataFrame(
        {
            "line": [1, 2, 3],
            "accepted": [True, False, True],
            "wind_m_s": [1.0, 4.0, None],
            "reason": [None, "shaded", None],
            "day": [GOOD_DAY, GOOD_DAY, ODD_DAY],
        }
    )
    selects = parse_row_condition(json.loads(json.dumps(condition)), TABLES["periods"]).selects
    assert rows.filter(selects)["line"].to_list() == lines
