"""`Lab` against the commands: the same columns, and the same values."""

import inspect
import json
import re
from xml.etree import ElementTree

import pytest
from kit import cli, csv, minutes

import sunrig
from sunrig.cli.help_pages import EVERYDAY, TASKS
from sunrig.cli.main import app
from sunrig.reports.text.formats import to_json


@pytest.fixture
def lab(demo_run):
    return sunrig.open_lab(demo_run[0])


@pytest.mark.parametrize(
    ("command", "call"),
    [
        ("status", lambda lab: lab.status()),
        ("compare", lambda lab: lab.compare()),
        (
            "compare sim-madrid-* --basis mean --teq 0.03 --baseline sim-madrid-bench",
            lambda lab: lab.compare("sim-madrid-*", basis="mean", teq=0.03, baseline="sim-madrid-bench"),
        ),
        ("curve sim-madrid-bench --at 0.01", lambda lab: lab.curve("sim-madrid-bench", 0.01)),
        ("uncertainty sim-madrid-bench", lambda lab: lab.uncertainty("sim-madrid-bench")),
        ("yield plate --temperature 45", lambda lab: lab.yields("plate", temperature=45).drop("notes")),
        ("check", lambda lab: lab.check()),
        ("history", lambda lab: lab.history()),
    ],
)
def test_a_frame_is_its_commands_json(lab, command, call):
    assert (
        json.loads(to_json(call(lab).to_dicts())) == cli(*command.split(), "--format", "json", "--lab", lab.root).json
    )


def drawn_marks(svg, kind):
    """The outline of each visible mark of one kind that stands for data, and not for an axis or a legend."""
    groups = ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}g")
    of_data = [group for group in groups if {f"mark-{kind}", "role-mark"} <= set(group.get("class", "").split())]
    return [mark.get("d") for group in of_data for mark in group if mark.get("d") and mark.get("opacity") != "0"]


def test_saved_charts_draw_their_data(lab, tmp_path):
    def saved(chart):
        chart.save(tmp_path / "chart.svg")
        return (tmp_path / "chart.svg").read_text(encoding="utf-8")

    def lines(svg):
        return sum("L" in outline for outline in drawn_marks(svg, "line"))

    curve = saved(lab.curve_chart("sim-madrid-bench").properties(width=400))
    points = lab.query("select max(points) from curves where campaign = 'sim-madrid-bench'").item()
    outliers = lab.query("select outliers from curves where campaign = 'sim-madrid-bench' and model = 'inlet_linear'")
    assert (lines(curve), len(drawn_marks(curve, "area"))) == (1, 1)
    assert len(drawn_marks(curve, "symbol")) == points + outliers.item()  # An outlier has a ring as well.
    comparison = saved(lab.compare_chart(["sim-madrid-bench", "sim-madrid-tank"], sky="hazy"))
    assert (lines(comparison), "sim-madrid-tank" in comparison) == (2, True)
    day = saved(lab.day_chart("sim-madrid-bench", "2022-09-14", ["t_in", "t_out", "irradiance"]))
    assert (lines(day), "Outlet" in day) == (3, True)
    assert lines(saved(lab.day_chart("sim-madrid-bench", channels="wind"))) == 1


def test_from_a_file_to_a_report(rig, tmp_path):
    lab = sunrig.open_lab(rig.root)
    (tmp_path / "a.csv").write_text(csv(minutes(5), "time,Tin (C),Tout (C),Ta (C),flow (kg/s),G (W/m2)"))
    with pytest.warns(UserWarning, match="fluid = .*CHECK"):
        assert lab.add("new", tmp_path / "a.csv") == rig.root / "campaigns/new/campaign.toml"
    lab.ingest()
    assert lab.audit().columns[:2] == ["campaign", "check_name"]
    assert [path.name for path in (lab.report(), *lab.export("readings", format="csv"))] == [
        "report.html",
        "readings.csv",
    ]
    rig.drop("b.csv", minutes(5))
    with pytest.warns(UserWarning, match="Run: sunrig ingest"):
        lab.compare()


def test_a_wrong_argument_is_worded(lab):
    for call in (
        lambda: lab.compare(basis="inlt"),
        lambda: lab.export(format="xslx"),
        lambda: lab.compare_chart(sky="bleu"),
    ):
        with pytest.raises(sunrig.SunrigError, match="Did you mean"):
            call()


def test_every_method_is_typed_and_documented():
    for name, method in inspect.getmembers(sunrig.Lab, inspect.isfunction):
        if not name.startswith("_"):
            assert method.__doc__
            assert set(method.__annotations__) == {*inspect.signature(method).parameters, "return"} - {"self"}


def test_help_groups_every_command_with_an_example_and_no_python():
    names = [it.name for it in app.registered_commands]
    assert sorted(names) == sorted(name for commands in TASKS.values() for name in commands)
    whole = cli("--help").out
    for name in names:
        own = cli(name, "--help").out
        assert (f"\n  {name} " in whole, f"Example:\n  sunrig {name}" in own, "<" in own) == (True, True, False), own
    assert re.findall(r"\$ sunrig (\w+)", whole) == re.findall(r"(?m)^  ([a-z]+) ", whole)[:7] == list(TASKS[EVERYDAY])
    assert max(map(len, whole.splitlines())) <= 80
