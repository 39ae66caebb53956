"""Write the demo lab, and run everything on it."""

import importlib.util
from contextlib import ExitStack
from pathlib import Path

from ..data import demo
from ..schemas.errors import SunrigError, count
from .runner import Progress

_SETTINGS = Path(demo.__file__).parent
_MEASURED = "graz-array"


def write_demo(root: Path) -> list[str]:
    """Add what is missing, and overwrite nothing. Returns remarks for the user."""
    from ..data.demo.rigs import simulated_files

    lab = (_SETTINGS / "lab.toml").read_bytes()
    ours = (root / "lab.toml").is_file() and (root / "lab.toml").read_bytes().startswith(lab[:26])
    if root.exists() and not ours and (not root.is_dir() or any(root.iterdir())):
        raise SunrigError(f"{root} holds other files. Name a new or empty folder: sunrig demo DIR")
    files = {"lab.toml": lab} | {
        f"campaigns/{it.stem}/campaign.toml": it.read_bytes() for it in _SETTINGS.glob("sim-*.toml")
    }
    files |= simulated_files()
    if importlib.util.find_spec("sunpeek_exampledata"):
        month = Path(importlib.import_module("sunpeek_exampledata").DEMO_DATA_PATH_1MONTH)
        files[f"campaigns/{_MEASURED}/campaign.toml"] = (_SETTINGS / f"{_MEASURED}.toml").read_bytes()
        files[f"campaigns/{_MEASURED}/raw/{month.name}"] = month.read_bytes()
        remark = f"{_MEASURED} is measured: data of the SunPeek project, doi:10.5281/zenodo.7741084, CC BY-SA 4.0."
    else:
        remark = 'Left out: the measured Graz array. It needs the demo extra: pip install "sunpeek-exampledata==0.2.1"'
    for name, content in files.items():
        if not (root / name).exists():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(content)
    return ["Campaigns named sim-… are simulated.", remark]


def run_demo(root: Path, direct: bool, progress: Progress) -> tuple[list[str], Path]:
    """Write the lab, ingest, audit and report. Returns remarks and the report's path."""
    from .audit import audit
    from .report import ReportChoices, write_report
    from .server import prefect_server
    from .start import ingest

    with ExitStack() as stack:
        server = None if direct else stack.enter_context(prefect_server())
        progress("writing the demo lab")
        remarks = write_demo(root)
        if server:
            from .prefect_flows import run_audit, run_report

            progress("starting Prefect, which takes longest the first time")
            server.wait()
            landed = ingest(root, False, None, False, progress)
            checked, report = run_audit(root, progress)[0], run_report(root, None, progress)[0]
        else:
            landed = ingest(root, True, None, False, progress)
            checked, report = audit(root, None, progress), write_report(root, ReportChoices(), progress)
    if landed.files:
        rows, rejects = sum(file.rows for file in landed.files), sum(file.rejects for file in landed.files)
        remarks.append(f"{count(rows, 'row')} landed. {count(rejects, 'faulty cell')} went to the rejects table.")
    remarks += [f"Refused {file.path}: {file.reason}" for file in landed.refused]
    return [
        *remarks,
        f"The audit has {count(len(checked.findings), 'finding')}, listed in the report.",
    ], report.path
