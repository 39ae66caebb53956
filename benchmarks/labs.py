"""The benchmark's labs, nearly all made from the Graz year of the package sunpeek-exampledata."""

import shutil
from collections.abc import Iterator
from datetime import date, timedelta
from importlib.resources import files
from pathlib import Path

import numpy as np
import sunpeek_exampledata

from sunrig.data.demo.rigs import tank

YEAR = Path(sunpeek_exampledata.DEMO_DATA_PATH_1YEAR)
RAW = "campaigns/graz/raw"


def days(years: int) -> Iterator[tuple[date, bytes]]:
    """The year again and again, 365 days later each time, one day of 1,440 rows at a time."""
    lines = YEAR.read_bytes().splitlines(keepends=True)[1:]
    for number in range(365 * years):
        shift, part = timedelta(number // 365 * 365), lines[number % 365 * 1440 :][:1440]
        dates = {old: str(date.fromisoformat(old.decode()) + shift).encode() for old in (part[0][:10], part[-1][:10])}
        yield date(2017, 1, 1) + timedelta(number), b"".join(dates[line[:10]] + line[10:] for line in part)


def new_lab(root: Path, cone: bool = False) -> Path:
    demo = files("sunrig.data.demo")
    campaign = (demo / "graz-array.toml").read_text(encoding="utf-8")
    if cone:  # The same rows, with the light modelled on a cone's facets.
        campaign = "\n".join(line for line in campaign.splitlines() if not line.startswith(("irradiance", "tilt")))
        campaign = campaign.replace('"arcon"', '"big-cone"\nsky_model = "perez"')
    (root / RAW).mkdir(parents=True, exist_ok=True)
    (root / RAW).with_name("campaign.toml").write_text(campaign, encoding="utf-8")
    # Its surface is that of the array, so that as many periods pass the limits.
    big_cone = '[collectors.big-cone]\ngeometry = "cone"\ndiameter_m = 13.3\nheight_m = 23.7\nsectors = 8\nbands = 10\n'
    (root / "lab.toml").write_text((demo / "lab.toml").read_text(encoding="utf-8") + big_cone, encoding="utf-8")
    return root


def build(work: Path) -> dict[str, Path]:
    """About 3.7 GB of files, which are kept for the next run."""
    labs = {name: new_lab(work / name, name == "cone") for name in ("year", "cone", "ten", "large", "daily", "day")}
    if (work / "built").exists():
        return labs
    with YEAR.open("rb") as stream:
        header = stream.readline()
    for name in ("year", "cone"):
        shutil.copyfile(YEAR, labs[name] / RAW / "year.csv")
    for number, (day, rows) in enumerate(days(11)):
        if number == 3650 + 150:  # A sunny day at the end of May, for the lab to receive.
            (work / "new-day.csv").write_bytes(header + rows)
        if number >= 3650:
            continue
        places = {"ten": (f"{number // 365}.csv", 365), "large": ("all.csv", 3650), "daily": (f"{day}.csv", 1)}
        for name, (file, length) in places.items():
            with (labs[name] / RAW / file).open("ab" if number % length else "wb") as stream:
                stream.write(rows if number % length else header + rows)
    shutil.copyfile(work / "new-day.csv", labs["day"] / RAW / "new-day.csv")
    (work / "built").touch()
    return labs


def short_labs(work: Path) -> dict[str, Path]:
    """The Graz month by both dynamic methods, and the demo's five days on a tank."""
    labs = {name: new_lab(work / name) for name in ("month", "dynamic")}
    for lab in labs.values():
        shutil.copyfile(sunpeek_exampledata.DEMO_DATA_PATH_1MONTH, lab / RAW / "month.csv")
    settings = (labs["dynamic"] / RAW).with_name("campaign.toml")
    settings.write_text(settings.read_text(encoding="utf-8").replace('"quasi_dynamic"', '"dynamic"'), encoding="utf-8")
    demo, ((name, book),) = files("sunrig.data.demo"), tank(np.random.default_rng(0))
    (work / "tank" / name).parent.mkdir(parents=True, exist_ok=True)
    (work / "tank" / name).write_bytes(book)
    (work / "tank" / name).parents[1].joinpath("campaign.toml").write_bytes(
        (demo / "sim-madrid-tank.toml").read_bytes()
    )
    (work / "tank/lab.toml").write_bytes((demo / "lab.toml").read_bytes())
    return labs | {"tank": work / "tank"}
