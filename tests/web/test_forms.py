"""The forms for settings, without a browser: what a typed text becomes, and what is written."""

import re
import tomllib
from datetime import date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from kit import CHANNELS, LAB, campaign_text, csv, minutes, shared
from pytest import approx

from sunrig.flows.setup import drafts
from sunrig.flows.setup.changes import save_change
from sunrig.flows.setup.new_campaign import logger_tables
from sunrig.flows.setup.run_files import data_tables
from sunrig.flows.setup.toml_edits import with_values
from sunrig.readers.settings import read_settings
from sunrig.web.forms import values
from sunrig.web.forms.advice import in_page_words
from sunrig.web.forms.faults import line_of_fault
from sunrig.web.forms.loggers import chosen_loggers
from sunrig.web.forms.settings_form import campaign_form, lab_form
from sunrig.web.forms.submission import mark_stored_faults, mark_unreadable_samples, ready_change

HEADER = "Time,Tin (°C),Tout (°C),Tamb (°C),Flow (kg/s),G (W/m2)"
KEYS = re.compile(r"\.toml|sources\[|(?<!\")\b[a-z]+[._][a-z]\w*(?<!\.csv)\b")


def filled_in(root, typed, name="t"):
    return campaign_form(drafts.stored_draft(root, name), typed, is_submitted=True)


def remarks(built):
    marked = [field for field in built.form.fields.values() if field.needs_attention]
    return {field.label: " ".join([*field.errors, *(asked.text for asked in field.questions)]) for field in marked}


def all_ticked(built):
    return built.form.typed | {asked.name: "on" for field in built.form.fields.values() for asked in field.questions}


@pytest.mark.parametrize(
    ("key", "typed", "stored"),
    [
        ("collectors.c.gross_area_m2", "2,35", 2.35),
        ("collectors.c.gross_area_m2", "1,875 m²", 1.875),
        ("collectors.c.gross_area_m2", "23 500 cm2", 2.35),
        ("collectors.c.gross_area_m2", "۲٫۵", 2.5),
        ("sites.s.elevation_m", "1000 ft", 304.8),  # The international foot is 0.3048 m.
        ("sites.s.latitude", "33°30' S", -33.5),
        ("sites.s.longitude", "3,7 W", -3.7),
        ("sites.s.longitude", "−3.7°", -3.7),
        ("sites.s.uncertainty.t_in", "±0,1 °C", "±0.1 °C"),
    ],
)
def test_a_number_may_have_a_unit_and_a_decimal_comma(rig, key, typed, stored):
    built = lab_form(drafts.lab_draft(rig.root), {"sites.s.latitude": "1", "sites.s.longitude": "1", key: typed}, True)
    value = built.draft.lab
    for step in key.split("."):
        value = value[step]
    assert (value, remarks(built)) == (stored, {})


@given(st.floats(0.02, 200), st.sampled_from(list(values.AREA)), st.sampled_from(".,"))
def test_an_area_survives_any_unit_and_decimal_mark(area_m2, unit, mark):
    typed = f"{area_m2 / values.AREA[unit]:.7f} {unit}".replace(".", mark)
    assert values.quantity(values.AREA, (0, 1e3)).parse(typed) == approx(area_m2, rel=1e-5)


@pytest.mark.parametrize(
    ("typed", "label", "words"),
    [
        ({"sites.s.elevation_m": "1,200"}, "Elevation, m", "can mean 1200 or 1.2"),
        ({"collectors.c.gross_area_m2": "2 kg"}, "Gross area, m²", "does not fit"),
        ({"collectors.c.gross_area_m2": "20000"}, "Gross area, m²", "unusual"),
        ({"collectors.c.gross_area_m2": "", "collectors.c.aperture_area_m2": ""}, "Gross area, m²", "without an area"),
        ({"sites.s.latitude": "40"}, "Longitude, ° east", "both"),
        ({"sites.s.timezone": "Nowhere"}, "Time zone", "not a time zone"),
        ({"tilt_deg": "30", "tracking": "two_axis"}, "Tilt, °", "“Tracking”"),
        ({"area": "absorber"}, "The efficiency refers to", "“Absorber area, m²”"),
        ({"fluid.name": "propylene_glycol"}, "Glycol, share in %", "Fill this in"),
        ({"fluid.name": "propylene_glycol", "fluid.share": "0.35"}, "Glycol, share in %", "Did you mean 35 %?"),
        ({"uncertainty.t_in": "0.1"}, "Inlet, accuracy", "with its unit"),
        ({"sources[1].time.format": "day first"}, "Format of the times", "%d/%m/%Y"),
        ({"sources[1].channels.t_out": '{"column": "tin"}'}, "Outlet", "is the inlet already"),
        ({"sources[1].channels.flow": "constant", "sources[1].channels.flow.value": "900"}, "Flow, value", "mpossible"),
        (
            {
                "sources[1].channels.flow": "",
                "sources[1].channels.t_tank": '{"column": "tin"}',
                "sources[1].channels.t_tank.unit": "degC",
            },
            "Fluid in the tank, kg",
            "its mass",
        ),
        (
            {"sources[1].channels.flow": "constant", "sources[1].channels.flow.value": "1,440 kg/h"},
            "Flow, value",
            "mean 1440",
        ),
        ({"attribute-1": "coating"}, "Value 1", "both a name and a value"),
    ],
)
def test_a_mistake_marks_its_field_in_the_forms_words(rig, typed, label, words):
    rig.drop("a.csv", minutes(3))
    built = filled_in(rig.root, typed)
    assert ready_change(built, None) is None
    assert (list(remarks(built)), built.form.errors) == ([label], [])
    assert words in remarks(built)[label]
    assert not KEYS.search(remarks(built)[label])


@pytest.mark.parametrize(("typed", "fraction"), [("35 %", 0.35), ("35", 0.35), ("33,5%", 0.335), ("0.35", 0.0035)])
def test_a_share_of_glycol_is_in_per_cent(rig, typed, fraction):
    asked = filled_in(
        rig.root, {"fluid.name": "ethylene_glycol", "fluid.share": typed, "fluid.basis": "volume_fraction"}
    )
    built = filled_in(rig.root, all_ticked(asked))
    assert (bool(remarks(asked)), remarks(built)) == (fraction < 0.01, {})
    assert built.draft.config["fluid"] == {"name": "ethylene_glycol", "volume_fraction": fraction}


def test_only_what_was_changed_is_written(rig):
    head = """method = "steady_state"  # As the supervisor asked.
limits = { profile = "relaxed", wind_max_m_s = 6 }
uncertainty = { mass_flow = { limit = "2 %", instrument = "meter 7" }, albedo = "20 %" }"""
    channels = CHANNELS.replace('"tin", unit = "degC"', '"TIN", unit = "°C", offset = 0.1, range = [0, 90]')
    rig.campaign(head, channels=channels)
    rig.drop("a.csv", minutes(3))
    typed = {"limits": "iso9806", "uncertainty.mass_flow": "±1,5 %", "attribute-1": "covers", "value-1": "2"}
    typed |= {"sources[1].channels.flow": "constant", "sources[1].channels.flow.value": "2,4 L/min"}
    contents = filled_in(rig.root, typed).draft.change().contents
    assert list(contents) == ["campaigns/t/campaign.toml"]
    text, expected = contents["campaigns/t/campaign.toml"].decode(), tomllib.loads(campaign_text(head, channels))
    expected["limits"]["profile"], expected["attributes"] = "iso9806", {"covers": 2}
    expected["uncertainty"]["mass_flow"]["limit"] = "±1.5 %"
    del expected["sources"][0]["channels"]["mass_flow"]
    expected["sources"][0]["channels"]["volume_flow"] = {"value": 2.4, "unit": "L/min"}
    assert (tomllib.loads(text), "# As the supervisor asked." in text) == (expected, True)


@pytest.mark.slow
@pytest.mark.parametrize("lab", ["demo", "labs/simulated/studies", "labs/simulated/tank"])
def test_a_form_that_is_sent_as_it_was_shown_changes_nothing(request, lab):
    root = request.getfixturevalue(lab) if lab == "demo" else shared(lab)
    for name in sorted({campaign.names[-1] for campaign in read_settings(root).campaigns})[
        : None if lab == "demo" else 1
    ]:
        shown = campaign_form(drafts.stored_draft(root, name), {}, is_submitted=False)
        built = filled_in(root, {key: field.text for key, field in shown.form.fields.items()}, name)
        assert (name, built.draft.change().contents, remarks(built)) == (name, {}, {})


NAMES = st.text(min_size=1, max_size=6)
VALUES = st.one_of(st.text(max_size=6), st.integers(-9, 9), st.booleans(), st.just(date(2024, 6, 14)))
TABLES = st.dictionaries(
    NAMES, st.one_of(VALUES, st.lists(VALUES, max_size=2), st.dictionaries(NAMES, VALUES, max_size=2)), max_size=3
)


@given(top=TABLES, channels=TABLES, second=TABLES, has_crlf=st.booleans())
def test_new_values_keep_the_comments_of_a_text(top, channels, second, has_crlf):
    text = campaign_text("tilt_deg = 30  # Measured.\nuncertainty.flow = '1 %'") + "# The end.\n"
    text = text.replace("\n", "\r\n") if has_crlf else text
    wanted = tomllib.loads(text)
    wanted["sources"][0]["channels"] |= channels
    wanted["sources"].append({"files": "other/*", "channels": second})
    wanted |= {"attributes": top, "uncertainty": {"t_in": "1 K"}}
    edited = with_values(text, wanted, "campaign.toml")
    assert (tomllib.loads(edited), "# Measured." in edited, "# The end." in edited) == (wanted, True, True)


def test_a_fault_in_the_text_has_its_line():
    text = campaign_text() + '[[sources]]\nfiles = "w/*"\n[sources.channels]\nt_amb = { column = "a", unit = "kg" }\n'
    assert line_of_fault(text, "campaigns/t/campaign.toml: sources[2].channels.t_amb.unit: no") == text.count("\n")
    assert line_of_fault(text, "lab.toml: is not valid TOML: Invalid value (at line 3, column 7).") == 3


def new_form(root, paths, typed):
    loggers, _ = chosen_loggers(logger_tables(paths)[0], typed)
    return campaign_form(drafts.new_campaign_draft(root, loggers), typed, is_submitted=True)


@pytest.mark.parametrize(
    ("answer", "channel", "incident"),
    [("level", "ghi", None), ("tilted", "irradiance", None), ("absorber_mean", "irradiance", "absorber_mean")],
)
def test_the_place_of_the_pyranometer_sets_the_channel(rig, answer, channel, incident):
    typed = {"new-collector": "dome", "new-collector.geometry": "hemisphere", "pyranometer": answer}
    config = new_form(rig.root, [rig.write("a.csv", csv(minutes(30), HEADER))], typed).draft.config
    assert ({"ghi", "irradiance"} & set(config["sources"][0]["channels"]), config.get("incident")) == (
        {channel},
        incident,
    )


def test_a_pyranometer_that_was_moved_serves_a_plate_and_a_cone(rig):
    rig.write("lab.toml", LAB.replace('"UTC"', '"UTC"\nlatitude = 40\nlongitude = 0'))
    names = ("flat plate 2 lpm.csv", "cone 2 lpm.csv")
    paths = [rig.write(name, csv(minutes(30, f"2024-06-0{day} 12:00"), HEADER)) for day, name in enumerate(names, 1)]
    typed = {
        "name": "s",
        "pyranometer": "moved",
        "collectors.cone.diameter_m": "1",
        "collectors.cone.height_m": "90 cm",
    }
    built = campaign_form(drafts.new_study_draft(rig.root, *data_tables(paths, None)), typed, is_submitted=True)
    save_change(rig.root, ready_change(built, None))
    campaigns = [campaign for campaign in read_settings(rig.root).campaigns if campaign.study]
    assert {(each.collector.geometry, each.collector.height_m, each.config.incident) for each in campaigns} == {
        ("flat_plate", None, None),
        ("cone", 0.9, "modelled"),
    }


def test_a_table_of_runs_keeps_its_title_and_its_separator(rig):
    rig.write("studies/x/study.toml", campaign_text('factors = ["share"]'))
    rig.write("studies/x/runs.csv", "Runs of June\nfile;share (%)\na.csv;0,5\n\nb.csv;1\nc.csv;2\n")
    typed = {"run-5-1": "1,5", "run-6-0": "", "run-6-1": "", "heading-2": "note", "run-3-2": "=A1", "factor-1": "yes"}
    content = filled_in(rig.root, typed, "x").draft.change().contents["studies/x/runs.csv"]
    assert content.decode("utf-8-sig") == "Runs of June\nfile;share (%);note\na.csv;0,5;'=A1\n\nb.csv;1,5;\n"
    built = filled_in(rig.root, {"run-5-1": "much"}, "x")
    assert (ready_change(built, None), list(remarks(built))) == (None, ["Row 5, share (%)"])


def test_sums_renamed_columns_and_held_values_have_fields(rig):
    rig.drop("a.csv", minutes(3))
    typed = {"irradiance.unit": "Wh/m2", "t_in.also": "Inlet; T1", "flow.hold": "1,5 h", "flow.unit": "lb/s"}
    typed |= {"t_out.offset": "-0,9 °F"}
    typed = {f"sources[1].channels.{key}": text for key, text in typed.items()}
    assert remarks(filled_in(rig.root, typed)) == {"Irradiance on the collector, kind of sum": "Choose one."}
    built = filled_in(rig.root, typed | {"sources[1].channels.irradiance.counter": "interval"})
    channels = built.draft.config["sources"][0]["channels"]
    assert (channels["t_in"]["column"], channels["irradiance"]["counter"]) == (["tin", "Inlet", "T1"], "interval")
    assert channels["mass_flow"] == {"column": "flow", "unit": "lb/s", "hold": "1.5 h"}
    assert channels["t_out"]["offset"] == -0.5


def test_one_column_cannot_be_both_ends_in_the_text_either(rig):
    rig.campaign(channels=CHANNELS.replace('"tout"', '"tin"'))
    assert "channels.t_out: is the same column as t_in" in read_settings(rig.root).faults["t"]


def test_a_mistake_from_outside_is_marked_and_can_be_corrected(rig):
    rig.campaign('area = "absorber"\ntilt_deg = 300')
    shown = campaign_form(drafts.stored_draft(rig.root, "t"), {}, is_submitted=False)
    mark_stored_faults(shown)
    assert list(remarks(shown)) == ["Tilt, °"]
    rig.campaign('area = "absorber"')
    built = filled_in(rig.root, {"area": ""})
    ready_change(built, None)
    assert (remarks(built), built.change.contents.keys()) == ({}, {"campaigns/t/campaign.toml"})


@pytest.mark.parametrize(
    ("times", "choice", "first"),
    [
        (["03/04/2024 12:00:30", "03/04/2024 12:01:30"], "It is March 4", datetime(2024, 3, 4, 12, 0, 30)),
        (["24/06/14 12:00", "24/06/14 12:01"], "It is in 2024", datetime(2024, 6, 14, 12)),
    ],
)
def test_a_button_beside_a_new_files_times_leads_to_what_it_says(rig, times, choice, first):
    path = rig.write("a.csv", csv([f"{time},30,35,20,0.04,1000" for time in times], HEADER))
    asked = new_form(rig.root, [path], {})
    mark_unreadable_samples(asked)
    (offer,) = [offer for offer in asked.form.fields["sources[1].time.format"].offers if offer.label.startswith(choice)]
    assert new_form(rig.root, [path], {offer.name: offer.text}).sources[0].contents.inspection.first == first


def test_advice_on_a_result_names_fields_and_leaves_file_names_alone():
    advice = ['Try method = "dynamic".', "Declare that as uncertainty.delta_t.", "day_1.csv lacks t_amb."]
    assert in_page_words(advice) == [
        "Try “Method” set to “Dynamic: conditions may vary, as on a tank”.",
        "Declare that as “Outlet minus inlet temperature, accuracy”.",
        "day_1.csv lacks “Ambient”.",
    ]


def test_a_file_can_be_given_to_another_logger(rig):
    paths = [rig.write(f"{day}.csv", csv(minutes(9, f"2024-06-{day} 12:00"), HEADER)) for day in (14, 15, 16)]
    loggers, fields = chosen_loggers(logger_tables(paths)[0], {"logger-of-15.csv": "another"})
    assert [[path.stem for path in logger.files] for logger in loggers] == [["14", "16"], ["15"]]
    assert [field.in_words(field.text) for field in fields] == ["logger 1", "logger 2", "logger 1"]
