"""Today's sunrig keeps all that each format-N.toml lists. It may add to it, and do nothing else."""

import shlex
import tomllib
from pathlib import Path

import duckdb
import polars as pl
import pytest
import released_surface as surface
from kit import cli, minutes
from released_lab import drop_a_new_day, unpack

import sunrig
from sunrig.schemas.campaigns import CampaignFile
from sunrig.schemas.collectors import LabFile

pytestmark = pytest.mark.slow


def extended(earlier, later):
    """Add a release's entries to the earlier ones. A rule that it lists again replaces the earlier rule."""
    if not isinstance(earlier, dict) or "types" in earlier:
        return later
    return earlier | {key: extended(earlier.get(key), value) for key, value in later.items()}


LISTED = {
    version: tomllib.loads(Path(__file__).with_name(f"format-{version}.toml").read_text(encoding="utf-8"))
    for version in (1, 6)
}
CONTRACTS = {1: LISTED[1], 6: extended(LISTED[1], LISTED[6])}
CONTRACT = CONTRACTS[6]
MODELS = {"lab": LabFile, "campaign": CampaignFile}
# Defaults that gave a wrong result. Leaving the option or key out still works, and so does its earlier value.
CORRECTED = {
    "--transparency: its default has become None",  # A year of beam only was unfair to curved shapes.
    "albedo: its default has become None",  # 0.2 is still taken, but now with the uncertainty of a guess.
    "--format: its default has become None",  # Still a table, unless --output names a file with another ending.
}
INLET = {"t_in": {"column": "tin", "unit": "degC"}}
INFINITY = float("inf")


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """Shared by the tests that land nothing."""
    return unpack(tmp_path_factory.mktemp("released"))


@pytest.fixture(scope="module")
def labs(lab, tmp_path_factory):
    return {1: lab, 6: unpack(tmp_path_factory.mktemp("released"), 6)}


def each_listed(section):
    return [(version, name) for version, listed in LISTED.items() for name in listed[section]]


@pytest.fixture(scope="module")
def commands():
    return surface.commands()


def breaches(released, today):
    """How today's rule for an argument, an option or a key would fail those who rely on the released one."""
    if today is None:
        return ["it is gone"]
    found = [f"it no longer takes a {kind}" for kind in released["types"] if kind not in today["types"]]
    if today.get("default") != released.get("default"):
        found.append(f"its default has become {today.get('default')!r}")
    if today.get("required") and not released.get("required"):
        found.append("it has become required")
    if released.get("many") and not today.get("many"):
        found.append("it takes one value only")
    if "choices" in today and "choices" in released:
        found += [f"the choice {it!r} is gone" for it in released["choices"] if it not in today["choices"]]
    elif "choices" in today and "string" in released["types"]:
        found.append("it no longer takes any text")
    if lower_end(today) > lower_end(released) or upper_end(today) < upper_end(released):
        found.append("its range has narrowed")
    return found


def lower_end(rule):
    """The bound, and whether it is itself refused: the greater of two such ends allows less."""
    if "above" in rule:
        return rule["above"], True
    return rule.get("min", -INFINITY), False


def upper_end(rule):
    """The bound, and whether it is itself allowed: the lesser of two such ends allows less."""
    if "below" in rule:
        return rule["below"], False
    return rule.get("max", INFINITY), True


def all_breaches(released, today):
    return [f"{name}: {breach}" for name, rule in released.items() for breach in breaches(rule, today.get(name))]


def newly_required(released, today):
    return [name for name, rule in today.items() if rule.get("required") and name not in released]


def campaign_with(channels=INLET, source=None, **keys):
    sources = [{"files": "raw/*", "channels": channels, **(source or {})}]
    return CampaignFile.model_validate({"site": "s", "collector": "c", "fluid": "water", "sources": sources, **keys})


@pytest.mark.parametrize(("version", "name"), each_listed("commands"))
def test_a_command_keeps_its_arguments_and_options(commands, version, name):
    released, today = CONTRACTS[version]["commands"][name], commands[name]
    assert set(all_breaches(released["options"], today["options"])) <= CORRECTED
    assert newly_required(released["options"], today["options"]) == []
    # Users give arguments by position, so their names are free to change.
    before, now = dict(enumerate(released.get("arguments", []))), dict(enumerate(today["arguments"]))
    assert all_breaches(before, now) == []
    assert newly_required(before, now) == []


@pytest.mark.parametrize("line", ["-h", "--help", "ingest -h", "ingest --help", "--version"])
def test_help_and_version(line):
    run = cli(*line.split())
    assert (run.code, "sunrig" in run.out) == (0, True)


@pytest.mark.parametrize(("version", "line"), each_listed("json"))
def test_a_command_keeps_its_json_fields(labs, version, line, tmp_path, monkeypatch):
    lab = labs[version]
    if line in ("ingest --direct", "rebuild"):
        lab = unpack(tmp_path / "lab", version)
        drop_a_new_day(lab)
        lab.drop("other-columns.csv", minutes(3), name="gone")
    monkeypatch.chdir(lab.root)
    released, run = LISTED[version]["json"][line], cli(*shlex.split(line), "--format", "json")
    assert run.code == released["exit_status"], run.err
    today = surface.json_fields(run.json)
    fields = released.get("fields") or {path: kind for kind, paths in released["by_type"].items() for path in paths}
    assert [path for path in fields if path not in today] == []
    typed = {path: kind for path, kind in fields.items() if kind != "null"}
    assert {path: today[path] for path in typed} == typed


def test_the_saved_queries_are_listed_and_keep_their_columns(lab):
    listed = [row["name"] for row in lab.cli("sql", "--list", "--format", "json").json]
    for name, columns in CONTRACT["saved_queries"].items():
        assert name in listed
        heading = lab.cli("sql", "--saved", name, "--format", "csv").out.splitlines()[0].split(",")
        assert [column for column in columns if column not in heading] == [], name


@pytest.mark.parametrize(("version", "file"), each_listed("settings"))
def test_a_settings_file_keeps_its_keys(version, file):
    released, today = CONTRACTS[version]["settings"][file], surface.settings_keys(MODELS[file])
    assert set(all_breaches(released, today)) <= CORRECTED
    # A new table may require its own keys.
    released_tables = {key.rpartition(".")[0] for key in released}
    assert [key for key in newly_required(released, today) if key.rpartition(".")[0] in released_tables] == []


@pytest.mark.parametrize("channel", CONTRACT["channels"])
def test_a_channel_keeps_its_units_and_takes_an_uncertainty(channel):
    kind = CONTRACT["channels"][channel]
    if kind == "none":
        others = {"facets": {"column": "g", "unit": "W/m2"}} if channel == "facet" else {}
        campaign_with({channel: {"column": "x"}, **others})
        return
    place = {"prefix": "I"} if channel == "facets" else {"column": "x"}
    for unit in CONTRACT["units"][kind]:
        campaign_with({channel: {**place, "unit": unit}}, duct_area_m2=0.01, uncertainty={channel: "1 %"})


@pytest.mark.parametrize("profile", CONTRACT["limits"])
def test_a_profile_keeps_its_limits(profile):
    released, today = CONTRACT["limits"][profile], campaign_with(limits=profile).model_dump()["limits"]
    assert {key: today[key] for key in released} == released


def test_false_lifts_a_limit():
    assert campaign_with(limits={"wind_max_m_s": False}).model_dump()["limits"]["wind_max_m_s"] is None


def test_the_defaults_that_are_whole_tables():
    settings = campaign_with().model_dump()
    assert (settings["limits"]["profile"], settings["secondary_fluid"]["name"]) == ("ashrae93", "water")


@pytest.mark.parametrize("text", CONTRACT["forms"]["campaign"])
def test_a_way_to_write_a_campaigns_key_is_still_read(text):
    campaign_with(**tomllib.loads(text))


@pytest.mark.parametrize("text", CONTRACT["forms"]["source"])
def test_a_way_to_write_a_sources_key_is_still_read(text):
    campaign_with(source=tomllib.loads(text))


def test_withdrawn_toml_keeps_its_keys(tmp_path):
    lab = unpack(tmp_path / "lab")
    lab.write("withdrawn.toml", (lab.root / "withdrawn.toml").read_text("utf-8") + CONTRACT["withdrawn"]["example"])
    assert lab.ingest().ok
    assert lab.rows("select path, reason from files where status = 'withdrawn' order by path") == [
        ("campaigns/quasi/raw/day1.csv", "withdrawn on purpose"),
        ("campaigns/quasi/raw/day2.csv", "known by its bytes"),
        ("campaigns/steady/raw/air-in-loop.csv", "air in the loop"),
    ]
    assert lab.one("select count(*) from readings where campaign = 'survey'") == 0


@pytest.mark.parametrize("age", [1, 6, "new"])
def test_tables_and_views_keep_their_columns_and_types(labs, rig, age, tmp_path):
    if age == "new":
        rig.drop("day.csv", minutes(3))
        rig.ingest()
    today = surface.columns(labs.get(age, rig).rows)
    with duckdb.connect(str(unpack(tmp_path / "pristine", 6).root / "warehouse.duckdb"), read_only=True) as db:
        of_format_6 = surface.columns(lambda query: db.execute(query).fetchall())
    for name, released in [*CONTRACT["tables"].items(), *CONTRACT["views"].items(), *of_format_6.items()]:
        assert {column: today[name].get(column) for column in released} == released, name


def test_the_public_names():
    assert [name for name in CONTRACT["python"]["names"] if name not in sunrig.__all__] == []
    assert [name for name in CONTRACT["python"]["names"] if not hasattr(sunrig, name)] == []


@pytest.mark.parametrize("name", CONTRACT["python"]["functions"])
def test_a_function_keeps_its_arguments(name):
    function = sunrig
    for part in name.split("."):
        function = getattr(function, part)
    released, today = CONTRACT["python"]["functions"][name], surface.signature(function)
    assert today["positional"][: len(released["positional"])] == released["positional"]
    before, now = released["positional"] + released["named"], today["positional"] + today["named"]
    assert [it for it in before if it not in now] == []
    assert [it for it in now if it not in before and "=" not in it] == []


def test_the_objects_keep_their_attributes(rig):
    rig.drop("no-outlet.csv", "time,tin\n2024-06-14 12:00,30\n2024-06-14 12:01,30\n")
    lab = sunrig.open_lab(rig.root)
    result = lab.ingest()
    assert (isinstance(lab, sunrig.Lab), isinstance(result, sunrig.IngestResult)) == (True, True)
    objects = {"Lab": lab, "IngestResult": result, "files": result.files[0], "refused": result.refused[0]}
    for name, released in CONTRACT["python"]["attributes"].items():
        for attribute, kind in released.items():
            value = getattr(objects[name], attribute)
            assert kind in [it.__name__ for it in type(value).__mro__], f"{name}.{attribute}"


def test_a_query_takes_parameters_and_gives_a_polars_frame(lab):
    query = sunrig.open_lab(lab.root).query
    assert isinstance(query("select 1"), pl.DataFrame)
    assert (query("select ?", [7]).item(), query("select $n", {"n": 7}).item()) == (7, 7)


def test_wrong_usage_is_a_sunrig_error_and_exit_status_2(tmp_path):
    with pytest.raises(sunrig.SunrigError):
        sunrig.open_lab(tmp_path)
    assert cli("status", "--lab", tmp_path).code == 2
