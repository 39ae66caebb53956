"""Which channels a draft guesses, and which it leaves blank. The headers are made up, and model-labelled."""

import pytest

from sunrig.readers.guesses.channels import guess_channels
from sunrig.readers.inspection import inspect_file


def guessed(folder, columns, title=""):
    """The guesses for columns given as `name=value,…`, each of which varies a little about its value."""
    names, values = zip(*(column.split("=") for column in columns.split(",")), strict=True)
    rows = [
        f"10:0{row}," + ",".join(f"{float(value) * (1 + row % 3 / 100):.3f}" for value in values) for row in range(6)
    ]
    path = folder / "2024-06-01.csv"
    path.write_text("\n".join([title, f"Time,{','.join(names)}", *rows, ""]), encoding="utf-8")
    return guess_channels(inspect_file(path).traces)


@pytest.mark.parametrize(
    ("columns", "channels"),
    [
        ("Temp=20", {}),
        ("entry_id=20,field1=30,field2=40", {}),
        ("Temp 1 (°C)=20,Temp 2 (°C)=30,G (W/m2)=800", {"irradiance": "G (W/m2)"}),
        ("Temp=20,Flow (L/min)=2", {"volume_flow": "Flow (L/min)"}),
        ("T1=20,T2=30,Flow (L/min)=2", {"t_in": "T1", "t_out": "T2", "volume_flow": "Flow (L/min)"}),
        ("T1=20,T2=30,T3=15,T4=60,Flow (L/min)=2", {"volume_flow": "Flow (L/min)"}),
        ("Inlet (C)=20,T2 (C)=30", {"t_in": "Inlet (C)", "t_out": "T2 (C)"}),
        ("Inlet (C)=20,T2 (C)=10", {"t_in": "Inlet (C)"}),
        ("Tin=20,Tout=30,Temp=22,Tank level=50,Cloud cover=20,Solar azimuth=170", {"t_in": "Tin", "t_out": "Tout"}),
        ("Ti=20,Te=30,Ta=15", {"t_in": "Ti", "t_out": "Te", "t_amb": "Ta"}),
        ("Te=20,Ta=30,Tu=15", {"t_in": "Te", "t_out": "Ta", "t_amb": "Tu"}),
        ("Ta=20,Ts=40,G=800,V=12,I=2", {"t_amb": "Ta", "irradiance": "G"}),
        ("Panel temp (C)=45,Ambient (C)=20,Net radiation (W/m2)=500", {"t_amb": "Ambient (C)"}),
        ("Indoor temp (C)=22,Outdoor temp (C)=10,H=50,Volume (ml)=3", {"t_amb": "Outdoor temp (C)"}),
        ("inTemp=22,outTemp=15,inHumidity=40,outHumidity=70", {"humidity": "outHumidity"}),
        ("Temp Out=20,In Temp=22,Rain=0,Solar Rad.=800", {"t_amb": "Temp Out", "irradiance": "Solar Rad."}),
    ],
)
def test_a_weak_guess_is_left_blank(tmp_path, columns, channels):
    assert {guess.channel: guess.trace.column for guess in guessed(tmp_path, columns)} == channels


@pytest.mark.parametrize(
    "title",
    ["Date,2024-06-01", "Fecha:,1 de junio de 2024,Operador,Ana", "Flow rate,2 L/min", "Tilt,45", "Collector,A"],
)
def test_a_row_above_the_header_does_not_hide_its_names(tmp_path, title):
    guesses = guessed(tmp_path, "Tin (°C)=30,Tout (°C)=40,G (W/m2)=800", title)
    assert [(guess.channel, guess.doubts) for guess in guesses] == [("t_in", []), ("t_out", []), ("irradiance", [])]
