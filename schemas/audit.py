"""The audit's checks: what each measures on a day, its limit, and how a finding is worded."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    """A day fails if its measure exceeds `most`. `finding` is worded with the worst day's measure."""

    most: float
    measure: str
    finding: str
    cause: str


CHECKS = {
    "stuck": Check(
        10,
        "changes of value that the longest flat stretch of an hour or more should have had",
        "held one value for an hour or more in daylight",
        "The sensor or its logger channel is stuck, or values were filled in.",
    ),
    "floating": Check(
        0.02,
        "share of rows that leap by 4 K and straight back",
        "leapt back and forth on up to {:.0%} of a day's rows",
        "A loose or open wire leaves the input floating.",
    ),
    "impossible": Check(
        0.05,
        "share of rows whose cell was rejected",
        "was impossible or unreadable on up to {:.0%} of a day's rows",
        "The sensor is broken or covered, its unit changed, or it is computed from sensors that disagree.",
    ),
    "gaps": Check(
        0.25,
        "hours without a value",
        "is missing for up to {:.1f} h a day",
        "The logger or a sensor was off, or a file has not arrived.",
    ),
    "swapped": Check(
        0.8,
        "share of sunlit rows near ambient in which the fluid cools",
        "lies below the inlet on {:.0%} of the sunlit rows",
        "Inlet and outlet are swapped, in the wiring or in the settings.",
    ),
    "efficiency_above_one": Check(
        1,
        "the highest efficiency over a sunlit hour",
        "reached {:.2f} over a whole hour",
        "The area, the flow's unit or the irradiance is wrong, or the pyranometer is shaded.",
    ),
    "night_irradiance": Check(
        0.5,
        "hours above 30 W/m² with the sun well below the horizon",
        "shows light for up to {:.1f} h of the night",
        "The time zone or the site is wrong, or the pyranometer has an offset.",
    ),
    "diffuse_above_global": Check(
        0.25,
        "hours in which diffuse exceeds global by 10 W/m² and 5 %",
        "exceeds the global irradiance for up to {:.1f} h a day",
        "The shade ring is out of place, the channels are swapped, or they lie in different planes.",
    ),
    "clock": Check(
        35,
        "minutes by which a clear day's irradiance is shifted against the sun",
        "is up to {:.0f} min out of step with the sun",
        "The logger's clock or time zone is off, often by summer time; or azimuth_deg is wrong.",
    ),
    "unit_jump": Check(
        0,
        "factor between this day's values and the usual ones, where it is that of another unit",
        "jumped by a factor of about {:.3g}",
        "The logger was set to another unit. Give those files a source of their own.",
    ),
    "drift": Check(
        1,
        "the day's distance from the campaign's curve, over what its other days allow",
        "lies off the campaign's own curve",
        "The collector or a sensor is changing: dirt, moisture, air in the loop, or a calibration.",
    ),
}
