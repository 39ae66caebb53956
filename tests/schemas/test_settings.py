import pytest
from kit import CHANNELS, LAB, campaign_text, cli, minutes

from sunrig.schemas.instruments import Accuracy, instrument
from sunrig.schemas.units import find_unit

FAULTS = [
    (campaign_text("methd = 'points'"), ["methd", 'Did you mean "method"']),
    (campaign_text("method = 'steady'"), ["method", 'Did you mean "steady_state"']),
    (campaign_text("limits = 'ashrae'"), ["limits", 'Did you mean "ashrae93"']),
    (campaign_text("limits = { wind_min = 0 }"), ["limits.wind_min", "wind_min_m_s"]),
    (campaign_text("tilt_deg = 200"), ["tilt_deg", "180"]),
    (campaign_text("area = 'absorber'"), ["area", "absorber_area_m2"]),
    (campaign_text("uncertainty = { t_in = '2 kg/s' }"), ["uncertainty.t_in", "0.1 K"]),
    (campaign_text("uncertainty = { t_in = 0.1 }"), ["uncertainty.t_in", "add the unit"]),
    (
        campaign_text(
            "".join(f"uncertainty.{it} = {{ limit = '1 K', instrument = 'x' }}\n" for it in ("t_in", "t_out"))
        ),
        ["own name"],
    ),
    (campaign_text(collector="d"), ["collector", "[collectors.d]"]),
    (campaign_text(fluid="fluid = { name = 'propylene_glycol' }"), ["fluid.mass_fraction", "0.4"]),
    (campaign_text(fluid="fluid = { name = 'watr' }"), ["fluid.name", "density_kg_m3"]),
    (
        campaign_text(fluid="fluid = { name = 'x', density_kg_m3 = 1e3, heat_capacity_j_kg_k = 4.18 }"),
        ["heat_capacity"],
    ),
    (campaign_text(fluid=""), ["fluid: missing"]),
    (campaign_text(channels=CHANNELS.replace("t_in ", "t_inn ")), ["sources[1].channels.t_inn", '"t_in"']),
    (campaign_text(channels=CHANNELS.replace("kg/s", "L/min")), ["channels.mass_flow.unit", "volume_flow"]),
    (campaign_text(channels=CHANNELS + 'air_speed = { value = 2, unit = "m/s" }'), ["duct_area_m2"]),
    (campaign_text(source="time = { zone = 'Europe/Madird' }"), ["time.zone", "Europe/Madrid"]),
    (campaign_text().replace("[[sources]]", "[sources]"), ["[[sources]]"]),
    ("site = s", ["not valid TOML", "line 1"]),
]


@pytest.mark.parametrize(("text", "words"), FAULTS, ids=[words[0] for _, words in FAULTS])
def test_a_fault_names_file_key_and_remedy_and_changes_nothing(rig, text, words):
    rig.write("campaigns/t/campaign.toml", text)
    rig.drop("a.csv", minutes(3))
    run = rig.cli("ingest", "--direct")
    assert run.code == 2
    assert [word for word in ["campaigns/t/campaign.toml", *words] if word not in run.err] == [], run.err
    assert not (rig.root / "warehouse.duckdb").exists()


def test_a_fault_in_lab_toml(rig):
    rig.write("lab.toml", LAB.replace("gross_area_m2", "gross_area"))
    assert 'lab.toml: collectors.c.gross_area: unknown key. Did you mean "gross_area_m2"' in rig.cli("ingest").err


def test_settings_saved_by_notepad(rig):
    rig.write("lab.toml", LAB.replace("\n", "\r\n").encode("utf-8-sig"))
    assert rig.ingest().updated == ["t"]


def test_the_lab_is_found_from_a_folder_below_it(rig, monkeypatch, tmp_path):
    monkeypatch.chdir(rig.root / "campaigns/t")
    assert cli("ingest", "--direct").code == 0
    monkeypatch.chdir(tmp_path)
    assert "sunrig init" in cli("status").err


SPELLINGS = {
    "degC": ["°C", "ºC", "℃", "Deg C", "Celcius", "C", "deg. C", "degrees Celsius", "Â°C"],
    "degF": ["°F", "*F", "Fahrenheit"],
    "W/m2": ["W/m²", "W/m^2", "W m-2", "W·m⁻²", "w/sqm", "Watts per m2"],
    "L/min": ["l/min", "LPM", "litres/minute", "lit/min", "l min-1"],
    "kg/h": ["kg/hr", "Kg / h"],
    "m3/h": ["m³/h", "m^3/hr"],
    "m/s": ["Metres/Second", "m s-1"],
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_of_units(name):
    assert {text: find_unit(text) for text in SPELLINGS[name]} == dict.fromkeys(SPELLINGS[name], find_unit(name))


@pytest.mark.parametrize(
    ("name", "value", "standard"),
    # Exact by definition: NIST SP 811, appendix B.
    [("degF", 212, 100), ("K", 273.15, 0), ("gpm", 1, 6.30901964e-5), ("L/h", 3600, 1e-3), ("km/h", 3.6, 1)],
)
def test_conversions(name, value, standard):
    unit = find_unit(name)
    assert value * unit.factor + unit.zero == pytest.approx(standard, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(
    ("given", "relative", "absolute"),
    # GUM 4.3.3 (divide by k) and 4.3.7 (divide a limit by √3).
    [
        ("0.1 K", 0, 0.1),
        ("±0.3 K", 0, 0.3 / 3**0.5),
        ("0.9 degF", 0, 0.5),
        ("2 % (k=2)", 0.01, 0),
        ({"expanded": "0.2 K", "k": 2}, 0, 0.1),
        ({"limit": "0.2 % + 0.15 K"}, 0.002 / 3**0.5, 0.15 / 3**0.5),
    ],
)
def test_data_sheet_accuracies_become_standard_uncertainties(given, relative, absolute):
    found = instrument("t_in", Accuracy.model_validate(given))
    assert (found.relative, found.absolute) == pytest.approx((relative, absolute))
