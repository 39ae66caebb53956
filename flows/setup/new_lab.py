"""Find a lab's folder, or start a new lab."""

from pathlib import Path

from ...utils.errors import SunrigError

LAB_HEADING = "# The sites and collectors of this lab. Each campaign names one of each.\n"
_EXAMPLES = """
[sites.my-site]
# latitude = 40.45
# longitude = -3.73             # East is positive.
# elevation_m = 650
# timezone = "Europe/Madrid"    # Or "+01:00", if the loggers' clocks ignore summer time.

[collectors.my-collector]
geometry = "flat_plate"         # Or evacuated_tube, sphere, hemisphere, cone, cylinder, trough, fresnel, dish, other.
# gross_area_m2 = 2.0           # There is no efficiency without an area.
# aperture_area_m2 = 1.85
# diameter_m = 1.05             # Curved shapes: with height_m for a cone, length_m and axis for a cylinder.
"""


def find_lab(folder: str | Path | None, may_be_new: bool = False) -> Path:
    """Return the lab in `folder`; by default the nearest folder, from the current one up, with a lab.toml."""
    start = Path(folder or ".").expanduser().resolve()
    for root in [start] if folder else [start, *start.parents]:
        if (root / "lab.toml").is_file():
            return root
    if (start / "lab.toml.txt").is_file():
        from ...readers.settings import wrong_ending  # noqa: PLC0415  # `import sunrig` must not load pydantic.

        raise SunrigError(wrong_ending(start / "lab.toml.txt"))
    if may_be_new and not start.is_file():
        return start
    where = f"{folder} has no lab.toml." if folder else "There is no lab.toml in this folder or above it."
    raise SunrigError(f"{where} Name a lab with --lab DIR, or start one with: sunrig init DIR")


def init_lab(root: Path) -> None:
    if (root / "lab.toml").exists():
        raise SunrigError(f"{root} is a lab already. Add a campaign to it with: sunrig add NAME FILE")
    for folder in ("campaigns", "reports"):
        (root / folder).mkdir(parents=True, exist_ok=True)
    (root / "lab.toml").write_text(LAB_HEADING + _EXAMPLES, encoding="utf-8")
