import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from sunrig.flows.setup.run_columns import RunColumn, collector_cells, factors_among, run_columns
from sunrig.readers.guesses.run_names import read_name
from sunrig.schemas.collectors import Collector

LAB = {name: Collector(geometry="flat_plate") for name in ("plate-1", "plate-2", "homemade")}
LAB["tipi"] = Collector(geometry="cone")


def table(*names, logs_flow=False):
    """Return the drafted columns that are not all unknown, and the factors."""
    runs = [read_name(name, LAB) for name in names]
    collectors = RunColumn("collector", collector_cells(runs, LAB, None))
    columns = [collectors, *run_columns(runs, logs_flow, [cell == "tipi" for cell in collectors.cells])]
    return {column.heading: column.cells for column in columns if column.levels}, factors_among(columns)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("cone 0.1% 2 lpm", {"collector": "tipi", "concentration (%)": "0.1", "volume_flow (L/min)": "2"}),
        ("water_1.5Lmin_day2", {"volume_flow (L/min)": "1.5"}),
        ("water_1_5lpm", {"volume_flow (L/min)": "1.5"}),
        ("day1_5lpm", {"volume_flow (L/min)": "5"}),
        ("test 2 lpm 14th June", {"volume_flow (L/min)": "2"}),
        ("2024-06-14_3_L_min", {"volume_flow (L/min)": "3"}),
        ("June 2 lpm", {"volume_flow (L/min)": "2"}),
        ("plate-2 72 kg h", {"collector": "plate-2", "mass_flow (kg/s)": "0.02"}),
        ("plate_2_3lpm", {"collector": "plate-2", "volume_flow (L/min)": "3"}),
        ("plate 2 lpm", {"collector": "flat_plate", "volume_flow (L/min)": "2"}),
        ("Homemade 45deg", {"collector": "homemade", "tilt_deg": "45"}),
        ("cone 60°", {"collector": "tipi", "angle (deg)": "60"}),
        ("inlet -5C", {"inlet (degC)": "-5"}),
        ("wind 3 mph", {"nominal_wind (mph)": "3"}),
        ("PG40", {"glycol (%)": "40", "fluid.name": "propylene_glycol", "fluid.mass_fraction (%)": "40"}),
        (
            "Al2O3-0,3wt%-120lph",
            {
                "concentration (%)": "0.3",
                "fluid.particles.name": "Al2O3",
                "fluid.particles.mass_fraction (%)": "0.3",
                "volume_flow (L/min)": "2",
            },
        ),
    ],
)
def test_what_one_name_gives(name, expected):
    assert table(name)[0] == {heading: [cell] for heading, cell in expected.items()}


def test_the_base_fluid_is_zero_and_has_no_particles():
    columns, factors = table("DI", "TiO2 water 0.1%", "0.2 %", "something")
    assert columns["concentration (%)"] == ["0", "0.1", "0.2", "?"]
    assert columns["fluid.particles.volume_fraction (%)"] == ["", "0.1", "0.2", "?"]
    assert factors[0] == "concentration"


def test_several_kinds_of_particles_are_one_factor():
    columns, factors = table("water", "CuO 0.1%", "ZnO 0.1%", "CuO 0.2%")
    assert (columns["nanofluid"], factors) == (["none", "CuO 0.1 %", "ZnO 0.1 %", "CuO 0.2 %"], ["nanofluid"])


def test_words_that_vary_are_factors_and_counters_are_not():
    columns, factors = table("rig black fins3 run1", "rig blue fins3 run2", "rig black fins5 (2)", "rig blue fins5 #4")
    assert columns == {"variant": ["black", "blue", "black", "blue"], "fins": ["3", "3", "5", "5"]}
    assert factors == ["variant", "fins"]
    assert table("Sheet1", "Sheet2", "14.06.2024", "20240615", "Tag 3", "01", "02") == ({}, [])


def test_a_logged_flow_is_not_replaced():
    assert table("1 lpm", "2 lpm", logs_flow=True) == ({"nominal_flow (L/min)": ["1", "2"]}, ["nominal_flow"])


FLOWS = {"lpm": 1, "LPM": 1, "Lmin": 1, "l_min": 1, "L per min": 1, "lph": 1 / 60, "mlmin": 1e-3}


@seed(25)
@settings(max_examples=150, deadline=None, database=None)
@given(st.data())
def test_a_name_is_read_back_in_any_order_and_spelling(data):
    def choose(*options):
        return data.draw(st.sampled_from(options))

    flow, share = data.draw(st.integers(1, 9999)) / 10, data.draw(st.integers(1, 400)) / 100
    collector, unit, particles, mark = choose(*LAB), choose(*FLOWS), choose("Al2O3", "CuO", "TiO2"), choose(*".,p")
    parts = [
        collector,
        f"{flow:g}".replace(".", mark) + choose("", " ") + unit,
        f"{share:g}".replace(".", mark) + choose("wt%", " wt.%", "%wt"),
        particles,
        choose("day2", "run 12", "2024-06-14", "20240614", "14Jun2024"),
    ]
    columns, _ = table(choose(" ", "_", "-", " - ").join(data.draw(st.permutations(parts))))
    assert float(columns.pop("volume_flow (L/min)")[0]) == pytest.approx(flow * FLOWS[unit], 1e-5)
    assert columns == {
        "collector": [collector],
        "concentration (%)": [f"{share:g}"],
        "fluid.particles.name": [particles],
        "fluid.particles.mass_fraction (%)": [f"{share:g}"],
    }


PIECES = st.sampled_from([*"0123456789 _-.,%°=()#", "lpm", "EG", "water", "CuO", "deg", "mm", "day", "ı", "²", "۲"])


@seed(25)
@settings(max_examples=100, deadline=None, database=None)
@given(st.lists(st.lists(PIECES | st.characters(), max_size=12).map("".join), min_size=1, max_size=4))
def test_any_names_give_one_cell_each_under_distinct_headings(names):
    columns = run_columns([read_name(name, LAB) for name in names], False, [False] * len(names))
    assert all(len(column.cells) == len(names) for column in columns)
    assert len({column.name for column in columns}) == len(columns)
    assert set(factors_among(columns)) <= {column.name for column in columns}
