"""Write the demo lab."""

import importlib.util
import sys
from dataclasses import dataclass
from pathlib import Path

from ...data import demo
from ...data.demo import study
from ...data.demo.rigs import simulated_files
from ...utils.errors import SunrigError, count
from ..ingest.outcome import IngestResult

_SETTINGS = Path(demo.__file__).parent
_MEASURED = "graz-array"
_FIRST_WORDS = b"# The demo lab of sunrig. "  # Of its lab.toml. They mark a folder as the demo's.


def write_demo(root: Path) -> list[str]:
    """Add what is missing, and overwrite nothing. Returns remarks for the user."""
    lab = (_SETTINGS / "lab.toml").read_bytes()
    is_demo = (root / "lab.toml").is_file() and (root / "lab.toml").read_bytes().startswith(_FIRST_WORDS)
    if root.exists() and not is_demo and (not root.is_dir() or any(root.iterdir())):
        raise SunrigError(f"{root} contains other files. Name a new or empty folder: sunrig demo DIR")
    files = {"lab.toml": lab} | {
        f"campaigns/{path.stem}/campaign.toml": path.read_bytes() for path in _SETTINGS.glob("sim-*.toml")
    }
    files.update(simulated_files())
    files |= {f"{study.FOLDER}/study.toml": (_SETTINGS / "study.toml").read_bytes(), **dict(study.study_files())}
    if importlib.util.find_spec("sunpeek_exampledata"):
        month = Path(importlib.import_module("sunpeek_exampledata").DEMO_DATA_PATH_1MONTH)
        files[f"campaigns/{_MEASURED}/campaign.toml"] = (_SETTINGS / f"{_MEASURED}.toml").read_bytes()
        files[f"campaigns/{_MEASURED}/raw/{month.name}"] = month.read_bytes()
        remark = f"{_MEASURED} is measured: data of the SunPeek project, doi:10.5281/zenodo.7741084, CC BY-SA 4.0."
    elif sys.version_info >= (3, 14):
        remark = "Left out: the measured Graz array. The package with its data needs Python 3.13 or older."
    else:
        remark = 'Left out: the measured Graz array. It needs the demo extra: pip install "sunpeek-exampledata==0.2.1"'
    for name, content in files.items():
        if not (root / name).exists():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(content)
    return ["The campaigns and the study named sim-… are simulated.", remark]


@dataclass(frozen=True)
class Demo:
    remarks: list[str]
    report: Path


def demo_remarks(landed: IngestResult, findings: int) -> list[str]:
    remarks = []
    if landed.files:
        rows, rejects = sum(file.rows for file in landed.files), sum(file.rejects for file in landed.files)
        remarks.append(f"{count(rows, 'row')} were imported. The table rejects lists {count(rejects, 'faulty cell')}.")
    remarks += [f"Refused {file.path}: {file.reason}" for file in landed.refused]
    return [*remarks, f"The audit has {count(findings, 'finding')}, listed in the report."]
