import tomllib

import pytest
from kit import cli, csv, minutes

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
