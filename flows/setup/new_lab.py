"""Start a lab."""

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


def init_lab(root: Path) -> None:
    if (root / "lab.toml").exists():
        raise SunrigError(f"{root} is a lab already. Add a campaign to it with: sunrig add NAME FILE")
    for folder in ("campaigns", "reports"):
        (root / folder).mkdir(parents=True, exist_ok=True)
    (root / "lab.toml").write_text(LAB_HEADING + _EXAMPLES, encoding="utf-8")
