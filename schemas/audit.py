"""The audit's own checks: the expectations that a channel's daily summary must meet, and how a finding is worded."""

from dataclasses import dataclass

from great_expectations.expectations.core.expect_column_pair_values_a_to_be_greater_than_b import (
    ExpectColumnPairValuesAToBeGreaterThanB,
)
from great_expectations.expectations.core.expect_column_values_to_be_between import ExpectColumnValuesToBeBetween
from great_expectations.expectations.core.expect_column_values_to_be_in_set import ExpectColumnValuesToBeInSet
from great_expectations.expectations.expectation import Expectation


@dataclass(frozen=True)
class Check:
    """A day fails if it fails any of the `expectations`. `finding` is formatted with the worst day's `magnitude`."""

    expectations: list[Expectation]
    finding: str
    cause: str


def _between(column: str, low: float | None, high: float | None, description: str) -> Expectation:
    return ExpectColumnValuesToBeBetween(column=column, min_value=low, max_value=high, description=description)


def _not_above(column: str, limit_column: str, description: str) -> Expectation:
    return ExpectColumnPairValuesAToBeGreaterThanB(
        column_A=limit_column,
        column_B=column,
        or_equal=True,
        ignore_row_if="either_value_is_missing",
        description=description,
    )


CHECKS = {
    "stuck": Check(
        [
            _not_above(
                "flat_rows",
                "allowed_rows",
                "stays constant for an hour of daylight only if it would usually change at most 10 times in those "
                "rows (allowed rows, constant rows)",
            )
        ],
        "stayed constant for an hour or more in daylight",
        "The sensor or its logger channel is stuck, or values were filled in.",
    ),
    "floating": Check(
        [_between("spike_share", 0, 0.02, "jumps by 4 K and back again on at most 2 % of a day's rows")],
        "jumped up and down on up to {:.0%} of a day's rows",
        "A loose or broken wire is the likely cause.",
    ),
    "impossible": Check(
        [_between("rejected_share", 0, 0.05, "is rejected on at most 5 % of a day's rows")],
        "was impossible or unreadable on up to {:.0%} of a day's rows",
        "The sensor is broken or covered, its unit changed, or it is computed from sensors that disagree.",
    ),
    "gaps": Check(
        [_between("missing_h", 0, 0.25, "has at most 0.25 hours without a value in a day")],
        "is missing for up to {:.1f} h a day",
        "The logger or a sensor was off, or a file has not arrived.",
    ),
    "swapped": Check(
        [
            _between(
                "sunlit_gain_p80_w",
                0,
                None,
                "is not below the inlet: in the sun and near ambient, the 80th percentile of the gain is at least 0 W",
            )
        ],
        "is below the inlet temperature on {:.0%} of the rows in sunshine",
        "Inlet and outlet are swapped, in the wiring or in the settings.",
    ),
    "efficiency_above_one": Check(
        [_between("best_hour", None, 1, "is at most 1 over each sunlit hour")],
        "reached {:.2f} over a whole hour",
        "The area, the flow's unit or the irradiance is wrong, or the pyranometer is shaded.",
    ),
    "night_irradiance": Check(
        [_between("lit_night_h", 0, 0.5, "exceeds 30 W/m² for at most 0.5 hours with the sun well below the horizon")],
        "is above 30 W/m² for up to {:.1f} h at night",
        "The time zone or the site is wrong, or the pyranometer has an offset.",
    ),
    "diffuse_above_global": Check(
        [
            _not_above(
                "diffuse_w_m2",
                "global_with_margin_w_m2",
                "is at most the global irradiance plus 5 % and 10 W/m², outside a day's worst quarter of an hour "
                "(global with that margin, diffuse)",
            )
        ],
        "exceeds the global irradiance for up to {:.1f} h a day",
        "The shade ring is out of place, the channels are swapped, or they lie in different planes.",
    ),
    "clock": Check(
        [
            _between(
                "clock_ahead_min", -35, 35, "puts the logger's clock between 35 minutes behind the sun and 35 ahead"
            )
        ],
        "differs from the sun's position by up to {:.0f} min",
        "The logger's clock or time zone is wrong, often because of summer time. Or azimuth_deg is wrong.",
    ),
    "unit_jump": Check(
        [
            ExpectColumnValuesToBeInSet(
                column="apparent_unit", value_set=["usual"], description="is in its usual unit on every day"
            )
        ],
        "jumped by a factor of about {:.3g}",
        "The logger was set to another unit. Give those files a separate source.",
    ),
    "drift": Check(
        [
            _not_above(
                "departure",
                "allowed_departure",
                "departs from the campaign's curve by at most 0.04 in efficiency, or by 6 robust standard deviations "
                "of its days (allowed, departure)",
            ),
            _between("trend", -0.03, 0.03, "has no significant trend that adds up to over ±0.03 in efficiency"),
        ],
        "deviates from the campaign's fitted curve",
        "The collector or a sensor is changing: dirt, moisture, air in the loop, or a calibration.",
    ),
}

# The likely cause of a drift, by what the sensors show on those days.
DRIFT_CAUSES = {
    "flow_changed": "The measured flow changed by the same share. Check the flow meter, and look for air in the loop.",
    "irradiance_changed": "The irradiance under a clear sky changed by the same share, in the other direction. Clean "
    "the pyranometer, and check its calibration and its position.",
    "thermometer_offset": "The temperature rise without sun changed too. Check the inlet and outlet thermometers "
    "against each other.",
    "efficiency_rose": "No sensor shows a change of its own. The usual cause of a higher efficiency is a dirty or "
    "shaded pyranometer, so check that first.",
    "efficiency_fell": "No sensor shows a change of its own, so the collector may be the cause: look for dirt, "
    "moisture or air in the loop. Otherwise check the outlet thermometer.",
}
