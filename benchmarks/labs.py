"""The benchmark's labs, nearly all made from the Graz year of the package sunpeek-exampledata."""

import shutil
from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta
from functools import partial
from importlib.resources import files
from itertools import islice, product
from pathlib import Path

import numpy as np
import sunpeek_exampledata
import xlsxwriter

from sunrig.data.demo import study
from sunrig.data.demo.rigs import bench, tank

YEAR = Path(sunpeek_exampledata.DEMO_DATA_PATH_1YEAR)
MONTH = Path(sunpeek_exampledata.DEMO_DATA_PATH_1MONTH)
RAW = "campaigns/graz/raw"


def days(years: int) -> Iterator[bytes]:
    """The year again and again from 2008 on, 365 days later each time, one day of 1,440 rows at a time."""
    lines = YEAR.read_bytes().splitlines(keepends=True)[1:]
    for number in range(365 * years):
        shift, part = timedelta((number // 365 - 9) * 365), lines[number % 365 * 1440 :][:1440]
        dates = {old: str(date.fromisoformat(old.decode()) + shift).encode() for old in (part[0][:10], part[-1][:10])}
        yield b"".join(dates[line[:10]] + line[10:] for line in part)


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


class Labs:
    """Each is built when it is first asked for, and kept for the next run. All take about 4 GB."""

    def __init__(self, work: Path) -> None:
        self.work = work

    def __getitem__(self, name: str) -> Path:
        root, kind, size = self.work / name, *name.partition("-")[::2]
        if not (root / "built").exists():
            shutil.rmtree(root, ignore_errors=True)
            if size:
                {"many": many_campaigns, "book": in_a_workbook}[kind](root, int(size.replace("k", "000")))
            else:
                _BUILDERS[kind](root)
            (root / "built").touch()
        return root


def one_file(root: Path, file: Path = YEAR, cone: bool = False) -> None:
    shutil.copyfile(file, new_lab(root, cone) / RAW / "log.csv")


def ten_years(root: Path, days_in_a_file: int) -> None:
    header, raw = _header(), new_lab(root) / RAW
    for number, rows in enumerate(days(10)):
        with (raw / f"{number // days_in_a_file:04}.csv").open("ab") as stream:
            stream.write(rows if number % days_in_a_file else header + rows)


def one_day(root: Path) -> None:
    """A sunny one at the end of May, after the ten years."""
    (new_lab(root) / RAW / "new-day.csv").write_bytes(_header() + next(islice(days(11), 3650 + 150, None)))


def _header() -> bytes:
    with YEAR.open("rb") as stream:
        return stream.readline()


def dynamic_month(root: Path) -> None:
    one_file(root, MONTH)
    settings = (root / RAW).with_name("campaign.toml")
    settings.write_text(settings.read_text(encoding="utf-8").replace('"quasi_dynamic"', '"dynamic"'), encoding="utf-8")


def on_a_tank(root: Path) -> None:
    """The demo's five days."""
    demo, ((name, book),) = files("sunrig.data.demo"), tank(np.random.default_rng(0))
    (root / name).parent.mkdir(parents=True)
    (root / name).write_bytes(book)
    (root / name).parents[1].joinpath("campaign.toml").write_bytes((demo / "sim-madrid-tank.toml").read_bytes())
    (root / "lab.toml").write_bytes((demo / "lab.toml").read_bytes())


def study_of_18_runs(root: Path) -> None:
    """The demo's study at three flow rates, read every 10 minutes."""
    demo, folder = files("sunrig.data.demo"), root / study.FOLDER
    (folder / "raw").mkdir(parents=True)
    (root / "lab.toml").write_bytes((demo / "lab.toml").read_bytes())
    settings = (demo / "study.toml").read_text(encoding="utf-8")
    (folder / "study.toml").write_text(settings.replace("simulated-runs.xlsx", "*.csv"), encoding="utf-8")
    table = ["file,concentration (%),fluid.particles.volume_fraction (%),volume_flow (L/min)"]
    random = np.random.default_rng(0)
    for number, (_, concentration, flow) in enumerate(product(range(2), (0, 0.2, 0.4), (1, 2, 3))):
        day = date(2022, 6, 6) + timedelta(number)
        rows = study.one_day(day, concentration, flow, random)
        rows.index = [f"{day} {10 + minute // 60}:{minute % 60:02}" for minute in range(len(rows))]
        rows[::10].to_csv(folder / f"raw/{day}.csv", index_label="Time")
        table.append(f"{day}.csv,{concentration},{concentration},{flow}")
    (folder / "runs.csv").write_text("\n".join(table), encoding="utf-8")


def many_campaigns(root: Path, count: int) -> None:
    """The demo's four days on a bench, in ten variants. Ten campaigns run side by side, and the next ten a week later.

    Each has a collector of its own. `new-day.dat` is a fifth day for the first.
    """
    demo = files("sunrig.data.demo")
    settings = (demo / "sim-madrid-bench.toml").read_text(encoding="utf-8")
    variants = [[content for _, content in bench(np.random.default_rng(seed))][:4] for seed in range(min(count, 10))]
    lab = (demo / "lab.toml").read_text(encoding="utf-8")
    for number in range(count):
        folder = root / f"campaigns/test-{number:04}"
        (folder / "raw").mkdir(parents=True, exist_ok=True)
        (folder / "campaign.toml").write_text(settings.replace('"plate"', f'"plate-{number}"'), encoding="utf-8")
        lab += f'[collectors.plate-{number}]\ngeometry = "flat_plate"\nabsorber_area_m2 = {2 + number / 10_000}\n'
        for at, content in enumerate(variants[number % 10]):
            # The same season of an earlier year keeps the sun where the simulation had it.
            day = date(2022 - number // 30, 9, 6) + timedelta(number // 10 % 3 * 7 + at)
            (folder / f"raw/{day}.dat").write_bytes(content.replace(b"2022-09-%d" % (13 + at), str(day).encode()))
    (root / "new-day.dat").write_bytes(variants[0][3].replace(b"2022-09-16", b"2022-09-10"))
    (root / "lab.toml").write_text(lab, encoding="utf-8")


def with_exclusions(root: Path) -> None:
    """The Graz year, with three minutes left out 2,000 times."""
    one_file(root)
    with (root / RAW).with_name("campaign.toml").open("a", encoding="utf-8") as settings:
        for number in range(2000):
            start = datetime(2017, 1, 1, 4) + timedelta(hours=4 * number)
            ends = f"start = {start.isoformat()}\nend = {(start + timedelta(minutes=2)).isoformat()}"
            settings.write(f'\n[[exclude]]\n{ends}\nreason = "cleaning {number}"\n')


def in_a_workbook(root: Path, rows: int) -> None:
    """The first rows of the ten years, as one sheet."""
    settings = (new_lab(root) / RAW).with_name("campaign.toml")
    settings.write_text(settings.read_text(encoding="utf-8").replace("*.csv", "*.xlsx"), encoding="utf-8")
    options = {"constant_memory": True, "default_date_format": "yyyy-mm-dd hh:mm:ss"}
    lines = (line for day in days(2) for line in day.decode().splitlines())
    with xlsxwriter.Workbook(root / RAW / "log.xlsx", options) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, _header().decode().strip().split(";"))
        for row, line in enumerate(islice(lines, rows), 1):
            time, *cells = line.split(";")
            sheet.write_row(row, 0, [datetime.fromisoformat(time), *(float(cell) if cell else None for cell in cells)])


_BUILDERS: dict[str, Callable[[Path], None]] = {
    "year": one_file,
    "cone": partial(one_file, cone=True),
    "excluded": with_exclusions,
    "month": partial(one_file, file=MONTH),
    "dynamic": dynamic_month,
    "ten": partial(ten_years, days_in_a_file=365),
    "large": partial(ten_years, days_in_a_file=3650),
    "daily": partial(ten_years, days_in_a_file=1),
    "day": one_day,
    "tank": on_a_tank,
    "study": study_of_18_runs,
}
