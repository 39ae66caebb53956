"""`Lab` against the commands: the same columns, and the same values."""

import inspect
import json

import pytest
import vl_convert
from kit import cli, csv, minutes

import sunrig
from sunrig.cli.help_pages import TASKS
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


def test_charts_are_altairs_and_draw(lab):
    charts = {
        "sim-madrid-sphere at": lab.compare_chart("sim-madrid-*", sky="hazy"),
        "0.04 kg/s": lab.curve_chart("sim-madrid-bench"),
        "Outlet": lab.day_chart("sim-madrid-bench", "2022-09-14"),
        "Wind": lab.day_chart("sim-madrid-bench", channels="wind"),
    }
    for words, chart in charts.items():
        assert words in vl_convert.vegalite_to_svg(chart.to_dict(), allowed_base_urls=[])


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
        assert (f"$ sunrig {name}" in whole, f"Example:\n  sunrig {name}" in own, "<" in own) == (True, True, False), (
            own
        )
