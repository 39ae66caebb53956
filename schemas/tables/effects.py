"""The tables that say what the factors of a study do."""

from __future__ import annotations

from datetime import date
from typing import Annotated

from . import shared
from .declaration import About, Record

Study = Annotated[str, About("Name of the study")]
Factor = Annotated[str, About("Name of the factor's column in the table of runs")]
Level = Annotated[str, About("The factor's value, as text")]
Reference = Annotated[str, About("The level that is subtracted: the lowest number, or else the first value")]
Verdict = Annotated[shared.Verdict, About("better, worse or not distinguishable, at 95 %; NULL if not comparable")]


class EffectRecord(Record, table="effects", key=("study", "factor", "level")):
    """One row per study, factor and level other than the reference, under the study's mean conditions."""

    study: Study
    origin: shared.Origin
    factor: Factor
    unit: Annotated[str | None, About("Unit of the factor")] = None
    level: Level
    reference: Reference
    difference: Annotated[
        float | None,
        About(
            "Efficiency minus the reference's, on the inlet basis and averaged over the other factors",
            remark="NULL if it cannot be estimated, and `caution` then says why",
        ),
    ] = None
    u: shared.U | None = None
    low95: shared.Low95 | None = None
    high95: shared.High95 | None = None
    relative: Annotated[float | None, About("The difference over the reference's efficiency, as a fraction")] = None
    relative_low95: Annotated[float | None, About("Lower end of the 95 % interval of `relative`")] = None
    relative_high95: Annotated[float | None, About("Upper end of the 95 % interval of `relative`")] = None
    verdict: Verdict | None = None
    caution: Annotated[str | None, About("What else the difference may be due to, one caution to a line")] = None
    reference_efficiency: Annotated[float | None, About("Efficiency of the reference")] = None
    days: Annotated[int, About("Days with usable rows at this level", low=0)]
    reference_days: Annotated[int, About("Days with usable rows at the reference", low=0)]
    intercept_difference: Annotated[
        float | None, About("The difference with the inlet at ambient; NULL if the data cannot tell it from the loss")
    ] = None
    intercept_low95: Annotated[float | None, About("Lower end of its 95 % interval")] = None
    intercept_high95: Annotated[float | None, About("Upper end of its 95 % interval")] = None
    loss_difference: Annotated[float | None, About("The difference in F_R·U_L", "W/(m² K)", "NULL likewise")] = None
    loss_low95: Annotated[float | None, About("Lower end of its 95 % interval", "W/(m² K)")] = None
    loss_high95: Annotated[float | None, About("Upper end of its 95 % interval", "W/(m² K)")] = None
    trend: Annotated[
        float | None, About("Slope of efficiency over a factor with three or more numbers, for each of its units")
    ] = None
    trend_low95: Annotated[float | None, About("Lower end of its 95 % interval")] = None
    trend_high95: Annotated[float | None, About("Upper end of its 95 % interval")] = None
    trend_is_straight: Annotated[bool | None, About("Whether no level lies significantly off that line")] = None
    detectable: Annotated[
        float | None, About("The smallest true difference that this study would find four times in five", low=0)
    ] = None
    advice: Annotated[str | None, About("What would help most, if the difference is not significant")] = None
    area_basis: shared.AreaBasis | None = None
    irradiance_w_m2: Annotated[float | None, About("Mean irradiance that the reference is taken at", "W/m²")] = None
    excess_k: Annotated[float | None, About("Mean inlet temperature above ambient; NULL if not measured", "K")] = None
    position: Annotated[int, About("Order of the rows within the study, from 0", low=0)]


class InteractionRecord(Record, table="interactions", key=("study", "factor", "level", "other_factor", "other_level")):
    """One row per effect and level of another factor, where the data show that the effect depends on that factor."""

    study: Study
    origin: shared.Origin
    factor: Factor
    level: Level
    reference: Reference
    other_factor: Annotated[str, About("The factor that the effect depends on")]
    other_level: Annotated[str, About("Its value, as text")]
    difference: Annotated[float, About("Efficiency minus the reference's, at that value")]
    low95: shared.Low95
    high95: shared.High95
    verdict: Verdict | None = None
    position: Annotated[int, About("Order of the rows within the study, from 0", low=0)]
    other_unit: Annotated[str | None, About("Unit of the other factor")] = None


class RunEfficiencyRecord(Record, table="run_efficiencies", key=("study", "run")):
    """One row per run of a study: its efficiency on the rows that the effects are fitted to."""

    study: Study
    origin: shared.Origin
    run: Annotated[int, About("Its row in the table of runs", low=0)]
    campaign: shared.Campaign
    levels: Annotated[str, About("Its level of each factor, as JSON with the texts of `effects`")]
    first_day: Annotated[date | None, About("Its first day with usable rows")] = None
    days: shared.Days
    measured: Annotated[float | None, About("Useful over incident energy; NULL without usable rows")] = None
    corrected: Annotated[float | None, About("The steady efficiency under the study's mean conditions")] = None
