"""Units that a file states, and the advice of every refusal that is not about time. Each advice is followed.

Expected values are those written into each file, converted by hand with the units' definitions.
"""

import re
import sqlite3
import tomllib
from contextlib import closing

import formats
import pytest
import xlsxwriter
from kit import CHANNELS, LAB, csv, extracted, minutes, read

from sunrig.schemas.channels import CHANNELS as REGISTRY
from sunrig.schemas.units import find_unit, units_of
from sunrig.utils.errors import Refused

# Dry air at 1 atm and 0, 15 and 20 °C, from CoolProp 7. As an ideal gas it is up to 0.06 % lighter.
AIR_0, AIR_15, AIR_20 = 1.2931, 1.2255, 1.2046


def grid(heading, values, *lower):
    times = [row.rstrip(",") for row in minutes(len(values), values="")]
    return [
        ["time", heading],
        *(["", cell] for cell in lower),
        *([time, str(value)] for time, value in zip(times, values, strict=True)),
    ]


def values_of(folder, content, channel, source=None, **given):
    rows, _ = read(folder, content, channels={channel: {"column": 2} | given}, **(source or {}))
    return rows[rows.columns[4]].to_list()


def refusal_of(*arguments, **given):
    with pytest.raises(Refused) as refusal:
        values_of(*arguments, **given)
    return str(refusal.value)


def advised(message, *keys):
    """The first value that a message gives for each key, as TOML."""
    settings = (re.search(rf'\b{key} = ("[^"]*"|\w+|{{.*?}})', message)[0] for key in keys)
    return tomllib.loads("\n".join(settings))


def test_every_offered_unit_can_be_found_by_its_name():
    offered = [unit for channel in REGISTRY.values() for unit in units_of(channel.kind)]
    assert [unit for unit in offered if find_unit(unit.name) != unit] == []


@pytest.mark.parametrize(
    ("heading", "channel", "declared", "value", "right"),
    [
        ("Flow (lb/s)", "mass_flow", "kg/s", 0.05, 0.0226796),
        ("Débit [kg/day]", "mass_flow", "kg/s", 864, 0.01),
        ("flow_oz_min", "mass_flow", "kg/s", 60, 0.0283495),
        ("m (×10⁻³ kg/s)", "mass_flow", "kg/s", 20, 0.02),
        ("m [1e-2 kg/s]", "mass_flow", "kg/s", 2, 0.02),
        ("m × 10³ (kg/s)", "mass_flow", "kg/s", 20, 0.02),
        ("V (10^-5 m3/s)", "volume_flow", "m3/s", 2, 2e-5),
        ("Расход, л/мин", "volume_flow", "L/h", 1.2, 2e-5),
        ("Flow_gpm_Avg", "volume_flow", "L/min", 1, 6.30902e-5),
        ("T (°C x10)", "t_in", "degC", 205, 20.5),
        ("T (0.1 °C)", "t_in", "degC", 205, 20.5),
        ("T (inlet, °F)", "t_in", "degC", 77, 25),
        ("G (cal/cm²/min)", "irradiance", "W/m2", 1, 697.8),
        ("Wind (cm s-1)", "wind", "m/s", 50, 0.5),
        ("Luft (Nm³/h)", "volume_flow", "m3/h", 90, AIR_0 / 40),
        ("Air [Sm3/h]", "mass_flow", "kg/h", 90, AIR_15 / 40),
        ("Air (NL/s)", "volume_flow", "L/s", 10, AIR_0 / 100),
        ("Air (SCFM)", "volume_flow", "cfm", 60, 0.075 * 0.45359237),
        ("Air (SLPM)", "volume_flow", "L/min", 600, AIR_20 / 100),
        ("Air (m3/h STP)", "volume_flow", "m3/h", 90, AIR_20 / 40),
    ],
)
def test_the_unit_that_a_refusal_advises_gives_the_right_value(tmp_path, heading, channel, declared, value, right):
    content = formats.text(grid(heading, [value]), ";")
    message = refusal_of(tmp_path, content, channel, unit=declared)
    assert values_of(tmp_path, content, channel, **advised(message, "unit")) == [pytest.approx(right, rel=1e-3)]


def in_every_place(unit):
    """A file for each place in which a format can state the unit of its second column."""
    rows = grid("x", [2, 2.1])
    yield (
        formats.text(grid(f"x [{unit}]", [2, 2.1])) if "/" in unit else formats.text([rows[0], ["s", unit], *rows[1:]])
    )
    yield formats.toa5(rows, [unit])
    yield formats.labview([rows[0], ["0", "2"], ["60", "2.1"]], ["Y_Unit_Label", unit])
    yield formats.tdms(rows, x={"unit_string": unit})
    yield formats.text([[*row, "Unit" if row is rows[0] else unit] for row in rows])


@pytest.mark.parametrize("unit", ["bbl/d", "pulses/min", "µmol/m²/s", "Eimer"])
def test_an_unknown_unit_is_never_ignored_and_a_scale_settles_it(tmp_path, unit):
    for content in in_every_place(unit):
        message = refusal_of(tmp_path, content, "volume_flow", unit="L/s")
        assert (f"in {unit}," in message, "Set scale to its size in L/s" in message) == (True, True), message
        assert values_of(tmp_path, content, "volume_flow", unit="L/s", scale=0.5)[0] == pytest.approx(1e-3)
        ignored = advised(message, "ignore_file_unit")
        assert values_of(tmp_path, content, "volume_flow", unit="L/s", **ignored)[0] == pytest.approx(2e-3)


LABELS = "inlet|CMP11|in/out|w/o PCM|S/N 123|type K|2 L/min|0.01 kg/s|800 W/m2|10 cm|min|avg|sun|Pt100|N/S|1|-"


@pytest.mark.parametrize(
    "heading", [*(f"T ({label})" for label in LABELS.split("|")), "T_Min", "Solar_Rad", "T_m_min", "T_x10", "T 10x10"]
)
def test_a_label_is_no_unit(tmp_path, heading):
    assert values_of(tmp_path, formats.text(grid(heading, [20.5])), "t_in", unit="degC") == [20.5]


@pytest.mark.parametrize("name", ["AirT_Min", "T_Bar", "Temp_Lux", "T (h)", "T_degC"])
def test_a_unit_row_outranks_the_end_of_a_name(tmp_path, name):
    for write in (formats.text, formats.xlsx):
        content = write(grid(name, [77], "Deg F"))
        assert "in degF" in refusal_of(tmp_path, content, "t_amb", unit="degC")
        assert values_of(tmp_path, content, "t_amb", unit="degF") == [pytest.approx(25)]


@pytest.mark.parametrize("odd", ["20.2*", "20.2 F", "20.2 K", "20.2 L", "68.4 °F", "20.2%", "20.2 d"])
@pytest.mark.parametrize("others", ["", " °C"])
def test_one_odd_cell_never_sets_the_unit_of_its_column(tmp_path, odd, others):
    content = formats.text(grid("T", [f"20.1{others}", f"20.3{others}", f"20.4{others}", odd]))[:-1]
    rows, rejects = read(tmp_path, content, channels={"t_in": {"column": "T", "unit": "degC"}})
    assert (rows["t_in_c"].to_list(), rejects["line"].to_list()) == ([20.1, 20.3, 20.4, None], [5])


def test_a_unit_typed_only_in_the_first_cell_counts_if_the_others_go_on_in_it(tmp_path):
    assert "in degF" in refusal_of(tmp_path, formats.text(grid("T", ["77 °F", 78, 79])), "t_in", unit="degC")
    assert values_of(tmp_path, formats.text(grid("T", ["77 °F", 25, 26])), "t_in", unit="degC") == [None, 25, 26]


ROW = ["2024-06-14 10:00", "70", "77", "800"]
MERGED = {
    "xlsx": formats.xlsx([["time", "Temperaturen in °F", "", "G"], ["", "air", "tin", ""], ROW], [(0, 1, 0, 2)]),
    "above the names": formats.text([["", "Temperatures (°F)", "", ""], ["time", "air", "tin", "G"], ROW]),
    "title": formats.xlsx([["All temperatures in °F"], ["time", "air", "tin", "G"], ROW], [(0, 0, 0, 3)]),
    "HTML": '<table><tr><th rowspan="2">time<th colspan="2">T [°F]<th rowspan="2">G<tr><th>air<th>tin'
    + formats.html([ROW])[7:],
    "HTML unit row": formats.html([["time", "air", "tin", "G"]])
    + '<tr><td><td colspan="2">°F<td>W/m2'
    + formats.html([ROW])[7:],
}


@pytest.mark.parametrize("name", MERGED)
def test_the_unit_of_a_merged_heading_counts_for_all_its_columns(tmp_path, name):
    message = refusal_of(tmp_path, MERGED[name], "t_in", column="tin", unit="degC")
    assert values_of(tmp_path, MERGED[name], "t_in", column="tin", **advised(message, "unit")) == [pytest.approx(25)]
    assert values_of(tmp_path, MERGED[name], "irradiance", column="G", unit="W/m2") == [800]


@pytest.mark.parametrize(
    ("values", "unit", "lost"),
    [
        ([41.25, 41.5, 0, 41.5], "degC", [2]),
        (["0.00", "-0.00", 22.5, 22.6, 22.5], "degC", [0, 1]),
        ([106.2, 106.3, 32, 106.4, 0, 106.3], "degF", [2, 4]),
        ([20, 25, 0, 37, 42], "degC", [2]),
        ([1.5, 0.75, 0, -0.5, 0, 3], "degC", []),
        ([9, 4, 0, 5, 12], "degC", []),
    ],
)
def test_a_temperature_that_drops_to_zero_is_rejected_but_frost_is_not(tmp_path, values, unit, lost):
    content = formats.text(grid("T", values))
    imported = values_of(tmp_path, content, "t_amb", unit=unit)
    assert [index for index, value in enumerate(imported) if value is None] == lost
    assert None not in values_of(tmp_path, content, "t_amb", {"missing_codes": False}, unit=unit)


SUMS = [10, 12, 14, 13, 11, 9]  # Wh/m² in each minute.


@pytest.mark.parametrize(
    ("content", "given"),
    [
        (formats.toa5(grid("Sun", SUMS), ["Wh/m^2"], ["Tot"]), {"unit": "W/m2"}),
        (formats.toa5(grid("Sun", SUMS), ["Wh/m^2"], ["Tot"]), {"unit": "Wh/m2", "counter": True}),
        (formats.text(grid("Sun", SUMS)), {"unit": "Wh/m2", "counter": True}),
    ],
)
def test_sums_over_each_interval_are_not_taken_for_a_running_total(tmp_path, content, given):
    message = refusal_of(tmp_path, content, "ghi", **given)
    followed = values_of(tmp_path, content, "ghi", unit="Wh/m2", **advised(message, "counter"))
    assert followed == pytest.approx([60 * value for value in SUMS])


def test_a_sum_after_a_gap_has_no_rate_and_one_with_a_span_takes_that(tmp_path):
    rows = grid("Sun", SUMS)
    sums = {"unit": "Wh/m2", "counter": "interval"}
    assert values_of(tmp_path, formats.text(rows[:4] + rows[5:]), "ghi", **sums) == [600, 720, 840, None, 540]
    from_start = values_of(tmp_path, formats.text(rows[:4] + rows[5:]), "ghi", {"time": {"stamp": "start"}}, **sums)
    assert from_start == [600, 720, None, 660, 540]
    assert values_of(tmp_path, "2024-06-14\nTime,Sun\n9:00-10:00,500\n10:00-10:30,300\n", "ghi", **sums) == [500, 600]


def test_the_advice_on_totals_and_flows_gives_the_right_rate(tmp_path):
    totals, rates = formats.text(grid("V (L)", [100, 106, 112])), formats.text(grid("V (L/min)", [6, 6, 6]))
    message = refusal_of(tmp_path, totals, "volume_flow", unit="L/min")
    assert values_of(tmp_path, totals, "volume_flow", **advised(message, "unit", "counter"))[1] == pytest.approx(1e-4)
    message = refusal_of(tmp_path, rates, "volume_flow", unit="L", counter=True)
    assert "Remove counter" in message
    assert values_of(tmp_path, rates, "volume_flow", **advised(message, "unit"))[1] == pytest.approx(1e-4)
    message = refusal_of(tmp_path, rates, "mass_flow", unit="kg/s")
    channel = re.search(r"Use the channel (\w+)", message)[1]
    assert values_of(tmp_path, rates, channel, **advised(message, "unit"))[1] == pytest.approx(1e-4)
    unmarked = formats.text(grid("V", [100 + 6 * n for n in range(30)]))
    message = refusal_of(tmp_path, unmarked, "volume_flow", unit="L/min")
    assert values_of(tmp_path, unmarked, "volume_flow", unit="L", **advised(message, "counter"))[1] == pytest.approx(
        1e-4
    )


A, B = "2024-06-14 12:00", "2024-06-14 12:01"
# A file, the settings that get it refused, words of the advice, the settings that follow it, and the first value.
ADVICE = {
    "raw signal": (f"time,T (mV)\n{A},2\n", {}, "set scale to the degC that 1 mV", {"scale": 10}, 20),
    "half a conversion": (
        f"time,T (°F)\n{A},68\n",
        {"scale": 0.556},
        'Remove scale and offset if they were meant to convert the unit, and set unit = "degF"',
        {"scale": 1, "unit": "degF"},
        20,
    ),
    "values in another unit": (f"time,T\n{A},293.15\n", {}, "possible in K", {"unit": "K"}, 20),
    "values out of range": (f"time,T\n{A},293\n", {}, "range = [", {"range": [0, 400]}, 293),
    "decimal mark": (f'time,T\n{A},"1,012"\n', {}, 'decimal = ","', {"source": {"decimal": ","}}, 1.012),
    "misspelt name": (f"time,Tin\n{A},20\n", {"column": "Tinn"}, 'mean "Tin"', {"column": "Tin"}, 20),
    "renamed": (f"time,Tin\n{A},20\n", {"column": "inlet"}, "both names", {"column": ["inlet", "Tin"]}, 20),
    "two of a name": (f"time,T,T\n{A},30,20\n", {"column": "T"}, "the position", {"column": 3}, 20),
    "no such position": (f"time,T\n{A},20\n", {"column": 3}, "only 2", {"column": 2}, 20),
    "no header": (f"{A},20\n", {"column": "T"}, "give the position", {"column": 2}, 20),
    "all rows short": (f"time,n,T\n{A},20\n", {"column": "T"}, "position in the rows", {"column": 2}, 20),
    "several sensors": (
        f"time,T,sensor\n{A},20,in\n{A},30,out\n{B},21,in\n{B},31,out\n",
        {},
        'where = { "sensor" = "in" }',
        {"where": {"sensor": "in"}},
        20,
    ),
    "where matches nothing": (f"time,T,id\n{A},20,t1\n", {"where": {"id": 1}}, "with: t1", {"where": {"id": "t1"}}, 20),
    "encoding": (
        f"time,T\n{A},20\n".encode(),
        {"source": {"encoding": "utf-16"}},
        "or leave it out",
        {"source": {}},
        20,
    ),
    "no such sheet": (
        formats.xlsx(grid("T", [20])),
        {"source": {"sheet": "x"}},
        "Sheet1",
        {"source": {"sheet": "Sheet1"}},
        20,
    ),
}


@pytest.mark.parametrize("name", ADVICE)
def test_following_the_advice_of_a_refusal_gives_the_right_value(tmp_path, name):
    content, given, words, followed, right = ADVICE[name]
    given = {"unit": "degC"} | given
    assert words in refusal_of(tmp_path, content, "t_in", **given)
    assert values_of(tmp_path, content, "t_in", **given | followed)[0] == pytest.approx(right)


@pytest.mark.parametrize(
    "second_part",
    [
        grid("V (L/h)", [0, 0, 0, 120, 120, 120])[:1] + grid("", [0, 0, 0, 120, 120, 120])[4:],
        grid("", [0, 0, 0, 120, 120, 120])[4:],
    ],
)
def test_a_file_that_changes_its_unit_is_read_once_split_at_the_line_named(tmp_path, second_part):
    rows = grid("V", [2, 2, 2]) + second_part
    message = refusal_of(tmp_path, formats.text(rows), "volume_flow", unit="L/min")
    cut = int(re.search(r"line (\d+).*Split the file there", message)[1]) - 1
    parts = [(rows[:cut], "L/min"), (rows[cut:], "L/h")]
    flows = [flow for part, unit in parts for flow in values_of(tmp_path, formats.text(part), "volume_flow", unit=unit)]
    assert flows == pytest.approx([2 / 60_000] * 6)


def test_the_advice_on_hidden_sheets_mixed_cells_and_campbell_arrays_can_be_followed(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "log.xlsx") as book:
        book.add_worksheet("empty")
        sheet = book.add_worksheet("raw")
        for number, row in enumerate(grid("Tin", [20])):
            sheet.write_row(number, 0, row)
        sheet.hide()
    assert read(tmp_path, None, "log.xlsx", sheet="raw")[0]["t_in_c"].to_list() == [20]

    rows = grid("T", ["20 °C", "20 °C", "68 °F", "68 °F"])
    assert "Split the file" in refusal_of(tmp_path, formats.text(rows), "t_in", unit="degC")
    assert values_of(tmp_path, formats.text(rows[:1] + rows[3:]), "t_in", unit="degF") == pytest.approx([20, 20])

    arrays = "101,2024,166,1000,12.6\n101,2024,166,1001,12.6\n102,2024,166,1001,20.5\n"
    channels = {"t_in": {"column": 5, "unit": "degC"}}
    assert "set array_id" in read(tmp_path, arrays, channels=channels)[1]["reason"].item()
    assert read(tmp_path, arrays, channels=channels, array_id=102)[0]["t_in_c"].to_list() == [20.5]


def test_the_advice_on_an_extra_column_and_on_several_tables_can_be_followed(tmp_path):
    content, extra = f"time,Tin,lid (°F)\n{A},20,77\n", {"column": "lid", "unit": "degC"}
    with pytest.raises(Refused) as refusal:
        read(tmp_path, content, extra={"lid": extra})
    rows, _ = read(tmp_path, content, extra={"lid": extra | advised(str(refusal.value), "unit")})
    assert rows["extra"].to_list() == [[77]]
    with closing(sqlite3.connect(tmp_path / "log.db")) as db:
        db.executescript(f"create table a as select '{A}' time, 20 Tin; create table b as select '{B}' time, 21 Tin")
    with pytest.raises(Refused, match=r'or to "\*"'):
        read(tmp_path, None, "log.db")
    assert read(tmp_path, None, "log.db", sheet="*")[0]["t_in_c"].to_list() == [20, 21]


@pytest.mark.parametrize("table_is_saved", [False, True])
def test_an_open_database_is_read_once_its_log_is_written_back(tmp_path, table_is_saved):
    with closing(sqlite3.connect(tmp_path / "log.db", isolation_level=None)) as db:
        db.executescript("pragma journal_mode = wal; create table settings (a); create table log (time, Tin)")
        db.executescript("insert into settings values (1); pragma wal_checkpoint" * table_is_saved)
        db.execute("insert into log values (?, 20.5)", [A])
        with pytest.raises(Refused, match="-wal file") as refusal:
            read(tmp_path, None, "log.db")
        db.execute(re.search('"(PRAGMA.*?)"', str(refusal.value))[1])
        assert read(tmp_path, None, "log.db")[0]["t_in_c"].to_list() == [20.5]


def test_a_renamed_column_is_read_under_the_first_name_that_a_file_has(tmp_path):
    names = {"t_in": {"column": ["inlet", "Tin"], "unit": "degC"}}
    assert read(tmp_path, f"time,Tin,inlet\n{A},30,20\n", channels=names)[0]["t_in_c"].to_list() == [20]
    assert extracted(tmp_path, f"time,Tin\n{A},20\ntime,inlet\n{B},21\n", channels=names).rows.height == 2


def with_flow(entry):
    return CHANNELS.replace('mass_flow = { column = "flow", unit = "kg/s" }', entry)


@pytest.mark.slow
def test_a_renamed_column_keeps_the_rows_that_are_only_in_the_archive(rig):
    old = rig.drop("old.csv", minutes(3))
    rig.ingest()
    old.unlink()
    rig.drop("new.csv", csv(minutes(2, "2024-06-15 12:00"), "time,tin,tout,tamb,m_dot,g"))
    rig.campaign(channels=with_flow('mass_flow = { column = ["m_dot", "flow"], unit = "kg/s" }'))
    assert rig.ingest().ok
    assert rig.one("select count(mass_flow_kg_s) from readings") == 5


@pytest.mark.slow
def test_a_flow_per_area_is_multiplied_by_the_reference_area_and_follows_it(rig):
    rig.campaign(channels=with_flow('mass_flow = { column = "flow", unit = "kg/m²s" }'))
    rig.campaign('area = "aperture"', "constant", channels=with_flow('volume_flow = { value = 72, unit = "L/(h m2)" }'))
    for name in ("t", "constant"):
        rig.drop("a.csv", minutes(3, values="30,35,20,0.02,1000"), name)
    flows = "select campaign, round(avg(mass_flow_kg_s), 9) from performance group by 1 order by 1"
    rig.ingest()
    assert rig.rows(flows) == [("constant", 0.036), ("t", 0.04)]
    assert "gross area of 2 m²" in str(rig.rows("select notes from files where campaign = 't'"))
    rig.write("lab.toml", LAB.replace("2.0", "3.0"))
    rig.ingest()
    assert rig.rows(flows) == [("constant", 0.036), ("t", 0.06)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("unit", "words"), [("Nm3/h", 'only for the fluid "air"'), ("kg/(s m2)", "needs the campaign's")]
)
def test_a_flow_that_cannot_be_converted_is_a_fault_of_the_settings(rig, unit, words):
    rig.write("lab.toml", LAB.partition("gross")[0])
    rig.campaign(channels=with_flow(f'mass_flow = {{ column = "flow", unit = "{unit}" }}'))
    rig.drop("a.csv", minutes(3))
    run = rig.cli("ingest", "--direct")
    assert words in " ".join((run.out + run.err).split())


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, -1])
def test_a_flow_that_is_logged_on_change_is_held_across_files_in_any_order(rig, order):
    pump = (
        '[[sources]]\nfiles = "raw/pump*"\n[sources.channels]\nmass_flow = { column = 2, unit = "kg/s", hold = "5d" }'
    )
    rig.campaign(channels=with_flow("") + pump, files="raw/day*")
    files = [(f"day{day}.csv", minutes(4, f"2024-06-{day} 12:00")) for day in (10, 14, 19, 20)]
    files += [("pump1.csv", "time,m\n2024-06-10 12:00:50,0.02\n")]
    files += [("pump2.csv", "time,m\n2024-06-14 12:01:10,off\n2024-06-14 12:03:00,0.04\n")]
    for part in (files[:4], files[4:5], files[5:])[::order]:
        for file in part:
            rig.drop(*file)
        rig.ingest()
    flows = rig.query("select mass_flow_kg_s from performance order by time").to_series().to_list()
    assert flows == [None, 0.02, 0.02, 0.02, 0.02, 0.02, 0, 0.04, *[0.04] * 4, *[None] * 4]


@pytest.mark.slow
def test_a_flow_that_is_typed_only_when_it_changes_is_held_down_its_column(rig):
    rig.campaign(channels=with_flow('mass_flow = { column = "flow", unit = "kg/s", hold = "1h" }'))
    rows = [row.replace("0.04", flow) for row, flow in zip(minutes(5), ["0.02", "", "NAN", "0.04", ""], strict=True)]
    rig.drop("a.csv", rows)
    rig.ingest()
    assert rig.rows("select list(mass_flow_kg_s order by time) from performance") == [([0.02] * 3 + [0.04] * 2,)]
    assert rig.rows("select line, value from rejects") == [(4, "NAN")]


@pytest.mark.slow
def test_a_held_flow_in_a_long_table_adds_no_rows_and_is_never_taken_early(rig):
    entry = '{} = {{ column = "value", unit = "{}", where = {{ id = "{}" }}{} }}\n'.format
    rig.campaign(channels=entry("t_out", "degC", "t", "") + entry("mass_flow", "kg/h", "m", ', hold = "1h"'))
    changes = ["2024-06-14 11:59:30,m,144", "2024-06-14 12:02:01,m,14", "2024-06-14 12:03:30,m,144"]
    rig.drop("a.csv", csv(sorted(minutes(5, values="t,35") + changes), "time,id,value"))
    rig.ingest()
    flows = rig.query("select mass_flow_kg_s * 3600 from performance order by time").to_series().to_list()
    assert flows == pytest.approx([144, 144, 144, 14, 144])


@pytest.mark.parametrize(
    "heading",
    [
        *("Расход, м³/сут", "Debi (ton/saat)", "流量(吨/小时)", "Flow (L/10min)", "Flow t/d avg", "Flow (% FS)", "L/h"),
        *(
            "Normal air flow (L/min)",
            "Air (L/min) at STP",
            "Flow (NL/min air)",
            "Flow kg/h avg",
            "Flow (L/min per tube)",
        ),
    ],
)
def test_a_unit_among_other_words_or_in_another_language_is_not_ignored(tmp_path, heading):
    content = formats.text(grid(heading, [6, 6]), ";")
    assert "gives column" in refusal_of(tmp_path, content, "volume_flow", unit="L/min")


@pytest.mark.parametrize(
    "heading", ["G (W/m2 tilted)", "G (W/m², avg)", "G [W/m2 @45°]", "G (N/S)", "G (Kipp/Zonen)", "W/m2"]
)
def test_a_label_beside_a_unit_is_no_unknown_unit(tmp_path, heading):
    assert values_of(tmp_path, formats.text(grid(heading, [800, 801]), ";"), "irradiance", unit="W/m2") == [800, 801]
