import re
import tomllib

import numpy as np
import polars as pl
import pytest
from kit import PROJECT, cli, csv, minutes

HEADERS = {
    "English": "Time,Inlet temp (°C),Outlet temp (°C),Ambient (°C),Mass flow (kg/s),Irradiance (W/m2)",
    "German": "Zeit,Eintritt [°C],Austritt [°C],Außentemperatur [°C],Massenstrom [kg/s],Einstrahlung [W/m²]",
    "Spanish": "Fecha,T entrada (ºC),T salida (ºC),T ambiente (ºC),Caudal (kg/s),Radiación (W/m2)",
    "French": "Date,T entrée (°C),T sortie (°C),T extérieure (°C),Débit (kg/s),Éclairement (W/m²)",
    "long": "Time,Inlet temperature (°C),Outlet temperature (°C),Ambient temperature (°C),Flow (kg/s),Solar (W/m2)",
    "terse": "time,Tin,Tout,Tamb,m_dot_kg_s,G",
}


def new_lab(tmp_path):
    assert cli("init", tmp_path / "lab").code == 0
    settings = tmp_path / "lab/lab.toml"
    settings.write_text(
        settings.read_text(encoding="utf-8").replace("# gross_area_m2", "gross_area_m2"), encoding="utf-8"
    )
    return tmp_path / "lab"


@pytest.mark.parametrize("language", HEADERS)
def test_a_draft_ingests_as_it_stands(tmp_path, language):
    lab = new_lab(tmp_path)
    (tmp_path / "day.csv").write_text(csv(minutes(5), HEADERS[language]), encoding="utf-8")
    assert cli("add", "first", tmp_path / "day.csv", "--lab", lab).code == 0
    assert cli("ingest", "--direct", "--lab", lab).code == 0
    (row,) = cli("sql", "select distinct efficiency, teq from performance", "--lab", lab, "--format", "json").json
    # 0.04 kg/s × 4179 J/(kg K) (IAPWS, 32.5 °C) × 5 K over 2 m² × 1000 W/m²; and 10 K over 1000 W/m².
    assert row == pytest.approx({"efficiency": 0.4179, "teq": 0.01}, abs=1e-4)
    assert (tmp_path / "day.csv").exists()


def test_doubts_are_marked_and_a_flow_unit_is_never_guessed(tmp_path):
    lab = new_lab(tmp_path)
    (tmp_path / "day.csv").write_text(csv(minutes(5)))
    draft = cli("add", "first", tmp_path / "day.csv", "--lab", lab).out
    assert all("# CHECK" in line for line in draft.splitlines() if line.startswith(("t_in", "volume_flow")))
    refusal = cli("ingest", "--direct", "--lab", lab)
    assert refusal.code == 2
    assert "volume_flow.unit" in refusal.err


def test_files_with_other_columns_become_other_sources(tmp_path):
    lab = new_lab(tmp_path)
    (tmp_path / "a.csv").write_text(csv(minutes(3, values="30,35"), 'time,Tin (C),"T""out"" outlet (C)"'))
    (tmp_path / "b.csv").write_text(csv(minutes(3, values="900"), "time,GHI (W/m2)"))
    cli("add", "two", tmp_path / "a.csv", tmp_path / "b.csv", "--lab", lab)
    sources = tomllib.loads((lab / "campaigns/two/campaign.toml").read_text(encoding="utf-8"))["sources"]
    assert [list(source["channels"]) for source in sources] == [["t_in", "t_out"], ["ghi"]]


def test_nothing_is_overwritten(tmp_path):
    lab = new_lab(tmp_path)
    (tmp_path / "day.csv").write_text(csv(minutes(5)))
    codes = [cli("add", name, tmp_path / "day.csv", "--lab", lab).code for name in ("a", "a", "../b")]
    assert [*codes, cli("init", lab).code, cli("demo", lab).code] == [0, 2, 2, 2, 2]


DRAFTS = PROJECT / "tests/readers/cases/drafts"
IN_ORDER = ["t_in", "t_out", "t_amb", "flow", "irradiance"]


def drafted(tmp_path, *arguments):
    """The settings, their first source's channels with either flow as "flow", and the keys that are marked."""
    lab = new_lab(tmp_path)
    run = cli("add", "a", *arguments, "--lab", lab)
    assert run.code == 0, run.err
    text = (lab / "campaigns/a/campaign.toml").read_text(encoding="utf-8")
    settings = tomllib.loads(text)
    channels = {re.sub(".*_flow", "flow", name): entry for name, entry in settings["sources"][0]["channels"].items()}
    return (
        settings,
        channels,
        {re.sub(".*_flow", "flow", marked_name) for marked_name in re.findall(r"(?m)^(\w+) =.*# CHECK", text)},
    )


@pytest.mark.parametrize("name", ["turkish", "indonesian", "portuguese", "chinese", "german-short", "textbook-symbols"])
def test_headings_in_other_languages(tmp_path, name):
    path = DRAFTS / f"{name}.csv"
    _, channels, _ = drafted(tmp_path, path)
    assert [channels[channel]["column"] for channel in IN_ORDER] == path.read_text(encoding="utf-8").split("\n")[
        0
    ].split(",")[1:]
    assert channels["flow"]["unit"] == ("?" if name == "textbook-symbols" else "L/min")


@pytest.mark.parametrize(
    "header",
    [
        "Ora,Temperatura ingresso,Temperatura uscita,Temperatura esterna,Portata,Irraggiamento",
        "زمان,دمای ورودی,دمای خروجی,دمای محیط,دبی,شدت تابش",
        "Laiks,Ieplūdes temperatūra,Izplūdes temperatūra,Āra gaisa temperatūra,Plūsma,Saules starojums",
        "time,T_col_in,T_col_out,T∞,ṁ,G_t",
        "time,Cold water,Hot water,Outside,Flow rate,Pyranometer",
    ],
)
def test_more_languages_and_symbols(tmp_path, header):
    (tmp_path / "day.csv").write_text(csv(minutes(5), header), encoding="utf-8")
    _, channels, _ = drafted(tmp_path, tmp_path / "day.csv")
    assert [channels[channel]["column"] for channel in IN_ORDER] == header.split(",")[1:]


def test_hot_oil_is_not_taken_for_kelvin(tmp_path):
    _, channels, _ = drafted(tmp_path, DRAFTS / "hot-oil.csv")
    assert [channels[channel]["unit"] for channel in IN_ORDER[:3]] == ["degC"] * 3


def test_elapsed_time_is_drafted_with_a_start_to_check(tmp_path):
    settings, channels, marked = drafted(tmp_path, DRAFTS / "elapsed.csv")
    time = settings["sources"][0]["time"]
    assert (time["elapsed"], "start" in time, "time" in marked, list(channels)) == ("ms", True, True, ["t_in", "t_out"])
    assert cli("ingest", "--direct", "--lab", tmp_path / "lab").code == 0


def test_the_fullest_sheet_is_taken_unless_one_is_named(tmp_path):
    path = DRAFTS / "notes-sheet-first.xlsx"
    inspection = cli("inspect", path, "--format", "json").json
    assert inspection["rows"] == 50
    assert drafted(tmp_path, path)[0]["sources"][0].get("sheet", inspection["sheet"]) == inspection["sheet"]
    assert cli("inspect", path, "--sheet", "1", "--format", "json").json["sheet"] != inspection["sheet"]
    assert "--sheet" in cli("add", "b", path, "--sheet", "none", "--lab", tmp_path / "lab").err


def whole_day(**columns):
    hours = np.arange(0, 24, 0.5)
    sun = np.clip(np.sin((hours - 6) / 12 * np.pi), 0, 1)
    values = {name: np.round(base + rise * sun, 2) for name, (base, rise) in columns.items()}
    return pl.DataFrame({"time": [row[:19] for row in minutes(48, "2024-06-14 00:00", 1800)], **values}).write_csv()


def test_values_decide_where_names_do_not_and_are_marked(tmp_path):
    columns = {"T1": (20, 25), "T2": (15, 8), "T3": (22, 15), "Flow": (2, 0), "A0": (0, 900), "A1": (500, -20)}
    (tmp_path / "a.csv").write_text(whole_day(**columns))
    _, channels, marked = drafted(tmp_path, tmp_path / "a.csv")
    assert {name: entry["column"] for name, entry in channels.items()} == {
        "t_in": "T3",
        "t_out": "T1",
        "t_amb": "T2",
        "flow": "Flow",
        "irradiance": "A0",
    }
    assert set(channels) <= marked


def test_each_channel_that_is_left_blank_has_a_marked_line(tmp_path):
    (tmp_path / "a.csv").write_text(whole_day(T1=(20, 25), T2=(15, 8), T3=(22, 15)))
    settings, channels, _ = drafted(tmp_path, tmp_path / "a.csv")
    text = (tmp_path / "lab/campaigns/a/campaign.toml").read_text(encoding="utf-8")
    assert (channels, list(settings["sources"][0]["extra"])) == ({}, ["t1", "t2", "t3"])
    assert re.findall(r"(?m)^# (\w+) = .*# CHECK", text) == ["t_in", "t_out", "t_amb", "volume_flow", "irradiance"]


@pytest.mark.parametrize(
    ("cool", "warm", "inlet"), [("Supply (°C)", "Return (°C)", "Supply (°C)"), ("Tout (°C)", "Tin (°C)", "Tin (°C)")]
)
def test_a_pair_that_the_sun_contradicts_is_marked(tmp_path, cool, warm, inlet):
    (tmp_path / "a.csv").write_text(
        whole_day(**{cool: (20, 10), warm: (18, 20), "G (W/m2)": (0, 900)}), encoding="utf-8"
    )
    _, channels, marked = drafted(tmp_path, tmp_path / "a.csv")
    assert (channels["t_in"]["column"], {"t_in", "t_out"} <= marked, "irradiance" in marked) == (inlet, True, False)


def test_files_whose_other_columns_differ_share_a_source(tmp_path):
    (tmp_path / "a.csv").write_text(csv(minutes(3, values="30,35,2,7"), "time,Tin (C),Tout (C),Wind (m/s),Battery"))
    (tmp_path / "b.csv").write_text(csv(minutes(3, "2024-06-15 12:00", values="9,30,35"), "time,Lid,Tin (C),Tout (C)"))
    settings, _, _ = drafted(tmp_path, tmp_path / "a.csv", tmp_path / "b.csv")
    (source,) = settings["sources"]
    assert sorted(source["extra"]) == ["battery", "lid", "wind"]
    assert "2 files imported with 6 rows" in cli("ingest", "--direct", "--lab", tmp_path / "lab").out


@pytest.mark.parametrize("case", ["long-table", "counter", "sheet-per-day"])
def test_layouts_are_drafted(tmp_path, case):
    given = tomllib.loads((DRAFTS.parent / case / "campaigns/a/campaign.toml").read_text())["sources"][0]
    (source,) = drafted(tmp_path, DRAFTS.parent / case / "campaigns/a/raw")[0]["sources"]
    assert source["channels"] == {name: entry for name, entry in given["channels"].items() if "column" in entry}
    assert source.get("sheet") == given.get("sheet")
