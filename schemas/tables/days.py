"""The tables that are derived day by day: each row's performance, each day's totals, and the test periods."""

from __future__ import annotations

from datetime import datetime
from typing import Annotated, Literal

from . import shared
from .declaration import About, Record, channel


class PerformanceRecord(Record, view="performance", key=("campaign", "time", "file", "line")):
    """One row per instant or point, loggers aligned, with all that is derived from it."""

    campaign: shared.Campaign
    origin: shared.Origin
    time: shared.Time | None = None
    day: shared.Day | None = None
    file: shared.File
    line: shared.Line
    duration_s: Annotated[float | None, About("Length of time that the row represents", "s", low=0)] = None
    t_in_c: Annotated[float | None, channel("t_in")] = None
    t_out_c: Annotated[float | None, channel("t_out")] = None
    delta_t_k: Annotated[float | None, channel("delta_t")] = None
    t_mean_c: shared.TMeanC | None = None
    t_amb_c: Annotated[float | None, channel("t_amb")] = None
    mass_flow_kg_s: Annotated[float | None, channel("mass_flow")] = None
    density_kg_m3: shared.DensityKgM3 | None = None
    heat_capacity_j_kg_k: shared.HeatCapacityJKgK | None = None
    fluid_out_of_range: Annotated[
        bool | None, About("Whether a fluid property was held at the end of its known range")
    ] = None
    irradiance_w_m2: Annotated[float | None, channel("irradiance")] = None
    irradiance_beam_w_m2: Annotated[float | None, channel("irradiance_beam")] = None
    irradiance_diffuse_w_m2: Annotated[float | None, channel("irradiance_diffuse")] = None
    ghi_w_m2: Annotated[float | None, channel("ghi")] = None
    dni_w_m2: Annotated[float | None, channel("dni")] = None
    dhi_w_m2: Annotated[float | None, channel("dhi")] = None
    longwave_w_m2: Annotated[float | None, channel("longwave")] = None
    wind_m_s: Annotated[float | None, channel("wind")] = None
    shaded: Annotated[float | None, channel("shaded")] = None
    sun_elevation_deg: Annotated[float | None, About("Sun's apparent elevation angle", "°", low=-90, high=90)] = None
    sun_azimuth_deg: Annotated[float | None, About("Sun's azimuth, clockwise from north", "°", low=0, high=360)] = None
    incidence_angle_deg: Annotated[float | None, channel("incidence_angle")] = None
    incident_basis: shared.IncidentBasis | None = None
    incident_power_w: Annotated[float | None, About("Solar power on the collector", "W")] = None
    useful_gain_w: shared.UsefulGainW | None = None
    useful_gain_u: Annotated[
        float | None,
        About("Standard uncertainty of the useful gain", "W", "NULL where no instrument is declared", low=0),
    ] = None
    efficiency: shared.Efficiency | None = None
    efficiency_u: shared.EfficiencyU | None = None
    teq: shared.Teq | None = None
    teq_u: Annotated[
        float | None,
        About("Standard uncertainty of the reduced temperature; NULL where no instrument is declared", low=0),
    ] = None
    reduced_temperature: shared.ReducedTemperature | None = None
    excluded: Annotated[str | None, About("The reason of the exclusion that covers this row")] = None
    transversal_angle_deg: shared.TransversalDeg | None = None
    longitudinal_angle_deg: shared.LongitudinalDeg | None = None
    electric_power_w: Annotated[float | None, channel("electric_power")] = None
    electric_efficiency: shared.ElectricEfficiency | None = None
    exergy_gain_w: Annotated[
        float | None, About("Exergy gain of the heat alone: ṁ·cp·(Tout − Tin − Ta·ln(Tout/Tin))", "W")
    ] = None
    exergy_efficiency: Annotated[
        float | None,
        About("Exergy gain divided by the exergy of the incident power, after Petela with a sun of 5,770 K"),
    ] = None
    reported_gain_w: Annotated[float | None, channel("reported_gain")] = None
    reported_efficiency: Annotated[float | None, About("The laboratory's own efficiency, as a fraction")] = None
    electric_efficiency_u: shared.ElectricEfficiencyU | None = None
    pressure_drop_pa: Annotated[float | None, channel("pressure_drop")] = None


class ThermalRecord(Record, view="thermal", key=("campaign", "time", "file", "line")):
    """One row per instant, for rigs that measure surface temperatures or a second circuit."""

    campaign: shared.Campaign
    origin: shared.Origin
    time: shared.Time | None = None
    day: shared.Day | None = None
    local_hour: Annotated[int | None, About("Hour of the local day", low=0, high=23, sql="INTEGER")] = None
    file: shared.File
    line: shared.Line
    t_plate_c: Annotated[float | None, channel("t_plate")] = None
    t_cover_c: Annotated[float | None, channel("t_cover")] = None
    t_tank_c: Annotated[float | None, channel("t_tank")] = None
    t_sky_c: Annotated[float | None, channel("t_sky")] = None
    sky_estimated: Annotated[bool, About("Whether the sky's temperature is estimated for a clear sky")]
    t_north_c: Annotated[float | None, channel("t_north")] = None
    t_east_c: Annotated[float | None, channel("t_east")] = None
    t_south_c: Annotated[float | None, channel("t_south")] = None
    t_west_c: Annotated[float | None, channel("t_west")] = None
    t_top_c: Annotated[float | None, channel("t_top")] = None
    loss_from_temperatures_w_m2_k: shared.LossFromTemperaturesWM2K | None = None
    loss_from_balance_w_m2_k: shared.LossFromBalanceWM2K | None = None
    tank_loss_ratio: shared.TankLossRatio | None = None
    efficiency: shared.Efficiency | None = None
    system_gain_w: shared.SystemGainW | None = None
    system_efficiency: shared.SystemEfficiency | None = None


class ThermalHourRecord(Record, view="thermal_by_hour", key=("campaign", "hour")):
    """One row per campaign and hour of the local day: the means of the thermal table."""

    campaign: shared.Campaign
    origin: shared.Origin
    hour: Annotated[int, About("Hour of the local day", low=0, high=23, sql="INTEGER")]
    t_plate_c: Annotated[float | None, channel("t_plate")] = None
    t_cover_c: Annotated[float | None, channel("t_cover")] = None
    t_tank_c: Annotated[float | None, channel("t_tank")] = None
    t_sky_c: Annotated[float | None, channel("t_sky")] = None
    t_north_c: Annotated[float | None, channel("t_north")] = None
    t_east_c: Annotated[float | None, channel("t_east")] = None
    t_south_c: Annotated[float | None, channel("t_south")] = None
    t_west_c: Annotated[float | None, channel("t_west")] = None
    t_top_c: Annotated[float | None, channel("t_top")] = None
    loss_from_temperatures_w_m2_k: shared.LossFromTemperaturesWM2K | None = None
    loss_from_balance_w_m2_k: shared.LossFromBalanceWM2K | None = None
    tank_loss_ratio: shared.TankLossRatio | None = None


class DayRecord(Record, table="test_days", key=("campaign", "day")):
    """One row per campaign and local day. Gaps are reported and not bridged."""

    campaign: shared.Campaign
    origin: shared.Origin
    day: shared.Day
    first_time: shared.FirstTime
    last_time: shared.LastTime
    rows: shared.Rows
    covered_h: Annotated[float, About("Time that has a useful gain", "h", low=0)]
    gap_h: Annotated[
        float,
        About("Time between the day's first and last row that has no useful gain and is not excluded", "h", low=0),
    ]
    gaps: Annotated[int, About("Number of such gaps", low=0, sql="INTEGER")]
    useful_energy_kwh: Annotated[
        float | None, About("Useful energy; heat that the fluid loses counts as negative", "kWh")
    ] = None
    incident_energy_kwh: Annotated[float | None, About("Solar energy on the collector", "kWh", low=0)] = None
    efficiency: Annotated[
        float | None, About("Useful energy divided by incident energy, on the rows that have both")
    ] = None
    horizontal_kwh_m2: Annotated[float | None, About("Global horizontal irradiation", "kWh/m²", low=0)] = None
    system_energy_kwh: Annotated[float | None, About("Heat delivered by the second circuit", "kWh")] = None
    t_out_peak_c: shared.WarmestC | None = None
    useful_energy_u: shared.UsefulEnergyU | None = None
    efficiency_u: shared.RatioU | None = None
    paired_useful_kwh: Annotated[
        float | None, About("Useful energy of the rows that also have an irradiance", "kWh")
    ] = None
    paired_incident_kwh: shared.PairedIncidentKwh | None = None
    excess_k: shared.UsualExcessK | None = None
    electric_energy_kwh: shared.ElectricKwh | None = None
    electric_incident_kwh: Annotated[
        float | None, About("Solar energy of the rows that have an irradiance", "kWh", low=0)
    ] = None
    electric_efficiency: shared.ElectricEfficiency | None = None
    electric_energy_u: shared.ElectricEnergyU | None = None
    electric_efficiency_u: shared.ElectricEfficiencyU | None = None


class DayBudgetRecord(Record, table="day_budget", key=("campaign", "day", "source")):
    """One row per campaign, day and source of error: how far one standard uncertainty moves the day's energies."""

    campaign: shared.Campaign
    origin: shared.Origin
    day: shared.Day
    source: Annotated[str, About("The instrument's channel, an assumption of the modelled irradiance, or sampling")]
    useful_kwh: Annotated[float, About("Change in the useful energy", "kWh")]
    paired_useful_kwh: Annotated[
        float | None, About("Change in the useful energy of the rows that also have an irradiance", "kWh")
    ] = None
    paired_incident_kwh: Annotated[float | None, About("Change in the solar energy of those rows", "kWh")] = None
    electric_kwh: Annotated[float | None, About("Change in the electrical energy", "kWh")] = None
    paired_electric_kwh: Annotated[
        float | None, About("Change in the useful energy of the rows that also have an irradiance", "kWh")
    ] = None
    electric_incident_kwh: Annotated[float | None, About("Change in the solar energy of those rows", "kWh")] = None


class PeriodRecord(Record, table="periods", key=("campaign", "start_time", "file", "line")):
    """One row per candidate test period, with its means."""

    campaign: shared.Campaign
    origin: shared.Origin
    day: shared.Day | None = None
    start_time: shared.StartTime | None = None
    end_time: Annotated[datetime | None, About("Time of the period's last row")] = None
    file: shared.File
    line: shared.Line
    rows: shared.Rows
    duration_s: Annotated[float | None, About("Length of the period", "s", low=0)] = None
    accepted: Annotated[
        bool,
        About("Whether it is a test point: within every limit that could be checked, or a window that the user chose"),
    ]
    reason: Annotated[str | None, About("The limits that the period did not meet")] = None
    unchecked: Annotated[
        str | None, About("Rules that could not be checked, because their channel was not measured")
    ] = None
    broken: Annotated[
        list[dict[str, str | float]] | None,
        About(
            "Each limit that the period did not meet, with its value and the allowed value",
            sql='STRUCT("rule" VARCHAR, "value" DOUBLE, allowed DOUBLE)[]',
        ),
    ] = None
    t_in_c: Annotated[float | None, channel("t_in")] = None
    t_out_c: Annotated[float | None, channel("t_out")] = None
    t_out_peak_c: shared.TOutPeakC | None = None
    delta_t_k: Annotated[float | None, channel("delta_t")] = None
    t_mean_c: shared.TMeanC | None = None
    t_mean_rate_k_s: Annotated[float | None, About("Rate of change of the mean temperature", "K/s")] = None
    t_amb_c: Annotated[float | None, channel("t_amb")] = None
    mass_flow_kg_s: Annotated[float | None, channel("mass_flow")] = None
    density_kg_m3: shared.DensityKgM3 | None = None
    heat_capacity_j_kg_k: shared.HeatCapacityJKgK | None = None
    irradiance_w_m2: Annotated[float | None, channel("irradiance")] = None
    irradiance_beam_w_m2: Annotated[float | None, channel("irradiance_beam")] = None
    irradiance_diffuse_w_m2: Annotated[float | None, channel("irradiance_diffuse")] = None
    beam_slant_w_m2: Annotated[
        float | None, About("Mean of beam irradiance times (1/cos θ − 1), the term of b0", "W/m²")
    ] = None
    ghi_w_m2: Annotated[float | None, channel("ghi")] = None
    dni_w_m2: Annotated[float | None, channel("dni")] = None
    dhi_w_m2: Annotated[float | None, channel("dhi")] = None
    longwave_w_m2: Annotated[float | None, channel("longwave")] = None
    incidence_angle_deg: Annotated[float | None, channel("incidence_angle")] = None
    wind_m_s: Annotated[float | None, channel("wind")] = None
    useful_gain_w: shared.UsefulGainW | None = None
    efficiency: shared.Efficiency | None = None
    teq: shared.Teq | None = None
    reduced_temperature: shared.ReducedTemperature | None = None
    t_in_secondary_c: Annotated[float | None, channel("t_in_secondary")] = None
    t_out_secondary_c: Annotated[float | None, channel("t_out_secondary")] = None
    mass_flow_secondary_kg_s: Annotated[float | None, channel("mass_flow_secondary")] = None
    volume_flow_secondary_m3_s: Annotated[float | None, channel("volume_flow_secondary")] = None
    ghi_shift_w_m2: Annotated[
        float | None, About("Change in the modelled irradiance if ghi reads one standard uncertainty high", "W/m²")
    ] = None
    ghi_beam_shift_w_m2: Annotated[
        float | None, About("Change in the modelled beam if ghi reads one standard uncertainty high", "W/m²")
    ] = None
    dni_shift_w_m2: Annotated[
        float | None, About("Change in the modelled irradiance if dni reads one standard uncertainty high", "W/m²")
    ] = None
    dni_beam_shift_w_m2: Annotated[
        float | None, About("Change in the modelled beam if dni reads one standard uncertainty high", "W/m²")
    ] = None
    dhi_shift_w_m2: Annotated[
        float | None, About("Change in the modelled irradiance if dhi reads one standard uncertainty high", "W/m²")
    ] = None
    dhi_beam_shift_w_m2: Annotated[
        float | None, About("Change in the modelled beam if dhi reads one standard uncertainty high", "W/m²")
    ] = None
    secondary_rate_w_k: Annotated[
        float | None,
        About("Mass flow times heat capacity in the second circuit", "W/K"),
    ] = None
    system_gain_w: shared.SystemGainW | None = None
    system_efficiency: shared.SystemEfficiency | None = None
    albedo_shift_w_m2: Annotated[
        float | None,
        About("Change in the modelled irradiance if the albedo is one standard uncertainty higher", "W/m²"),
    ] = None
    decomposition_shift_w_m2: Annotated[
        float | None,
        About(
            "Change in the modelled irradiance if the diffuse fraction of ghi is one standard uncertainty higher",
            "W/m²",
        ),
    ] = None
    decomposition_beam_shift_w_m2: Annotated[float | None, About("The same change in the modelled beam", "W/m²")] = None
    sky_model_shift_w_m2: Annotated[
        float | None, About("Standard uncertainty that the sky model gives the modelled irradiance", "W/m²")
    ] = None
    picked: Annotated[
        bool, About("Whether it is one of the campaign's windows, which are used even if they are outside the limits")
    ]
    transversal_angle_deg: shared.TransversalDeg | None = None
    longitudinal_angle_deg: shared.LongitudinalDeg | None = None
    electric_power_w: Annotated[float | None, channel("electric_power")] = None
    electric_efficiency: shared.ElectricEfficiency | None = None
    pressure_drop_pa: Annotated[float | None, About("Mean measured pressure drop while the pump ran", "Pa")] = None


class BrokenLimitRecord(Record, view="broken_limits", key=("campaign", "start_time", "file", "line", "rule")):
    """One row per rejected or picked period and limit that it broke."""

    campaign: shared.Campaign
    origin: shared.Origin
    day: shared.Day | None = None
    start_time: shared.StartTime | None = None
    file: shared.File
    line: shared.Line
    rule: shared.Rule
    value: shared.Value
    allowed: shared.Allowed
    excess: Annotated[float, About("How far the value lies beyond the bound", low=0)]


class RejectedPeriodsRecord(Record, view="rejected_periods", key=("campaign", "rule")):
    """One row per campaign and rule: what keeps periods out of the fit."""

    campaign: shared.Campaign
    rule: shared.Rule
    periods: Annotated[int, About("Periods that did not meet this limit", low=0)]
    only_reason: Annotated[int, About("Periods that met every limit except this one", low=0)]
    value: Annotated[float, About("Median value of those periods")]
    allowed: shared.Allowed


class TimeConstantRecord(Record, table="time_constants", key=("campaign", "time", "file", "line")):
    """One row per cover or shade step."""

    campaign: shared.Campaign
    origin: shared.Origin
    day: shared.Day
    time: shared.Time
    file: shared.File
    line: shared.Line
    step: Annotated[Literal["cover", "uncover"], About("cover or uncover")]
    mass_flow_kg_s: Annotated[float, channel("mass_flow")]
    time_constant_s: Annotated[float, About("Time in which the temperature rise makes 63.2 % of its change", "s")]
    time_constant_u: Annotated[float, About("Standard uncertainty from the sampling step", "s", low=0)]
