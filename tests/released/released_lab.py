"""The labs in format-N.tar.xz, as each release left them. make_format_N.py describes their campaigns."""

import tarfile
from datetime import datetime, timedelta
from pathlib import Path

from kit import Rig


def unpack(folder, version=1):
    with tarfile.open(Path(__file__).with_name(f"format-{version}.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return Rig.at(folder)


def drop_a_new_day(lab):
    """Twelve rows for the campaign "gone", on its curve η = 0.6 − 2·Teq and at a new inlet temperature."""
    first = datetime(2024, 6, 5, 10, 5)
    rows = [f"{first + timedelta(minutes=5 * n):%d/%m/%Y %H:%M},80.00,85.25,20.00,9.00\n" for n in range(12)]
    lab.drop("2024-06-05.csv", "time,tin,tout,tamb,mv\n" + "".join(rows), name="gone")
