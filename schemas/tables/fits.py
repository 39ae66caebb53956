"""The tables that rest on all of a campaign's periods: flow rates, curves and their parameters."""

from __future__ import annotations

from typing import Annotated, Literal

from . import shared
from .declaration import About, Record, channel


class FlowRateRecord(Record, table="flow_rates", key=("campaign", "mass_flow_kg_s")):
    """One row per campaign and flow rate, with the means of its accepted periods."""

    campaign: shared.Campaign
    origin: shared.Origin
    flow: shared.Flow
    mass_flow_kg_s: Annotated[float, channel("mass_flow")]
    volume_flow_l_min: shared.VolumeFlowLMin | None = None
    heat_capacity_j_kg_k: shared.HeatCapacityJKgK | None = None
    points: shared.Points
    efficiency: shared.Efficiency | None = None
    teq: shared.Teq | None = None
    irradiance_w_m2: Annotated[float | None, channel("irradiance")] = None
    useful_gain_w: shared.UsefulGainW | None = None
    delta_t_k: Annotated[float | None, channel("delta_t")] = None
    t_out_peak_c: shared.TOutPeakC | None = None
    reynolds: Annotated[float | None, About("Reynolds number in the collector's pipe", low=0)] = None
    friction_factor: Annotated[float | None, About("Darcy's friction factor", low=0)] = None
    pressure_drop_pa: Annotated[float | None, About("Pressure drop of the pipe model", "Pa", low=0)] = None
    pumping_power_w: shared.PumpingPowerW | None = None
    fin_efficiency: Annotated[float | None, About("F, from the collector's construction", low=0, high=1)] = None
    efficiency_factor: Annotated[float | None, About("F′, from the collector's construction", low=0, high=1)] = None
    heat_removal_factor: Annotated[
        float | None, About("F_R at this flow rate, from the collector's construction", low=0, high=1)
    ] = None
    needs: Annotated[list[str], About("The test points that the standard still requires")]
    measured_pressure_drop_pa: Annotated[
        float | None, About("Mean measured pressure drop while the pump ran", "Pa")
    ] = None
    measured_pumping_power_w: Annotated[
        float | None, About("Hydraulic power: the measured pressure drop times the volume flow", "W")
    ] = None


class CurveRecord(Record, table="curves", key=("campaign", "mass_flow_kg_s", "model")):
    """One row per campaign, flow rate and fitted model."""

    campaign: shared.Campaign
    origin: shared.Origin
    flow: shared.Flow
    mass_flow_kg_s: shared.FittedFlow | None = None
    volume_flow_l_min: shared.VolumeFlowLMin | None = None
    heat_capacity_j_kg_k: shared.HeatCapacityJKgK | None = None
    model: shared.Model
    edition: Annotated[str | None, About("The edition of the standard whose model this is")] = None
    points: shared.Points
    days: shared.Days | None = None
    outliers: Annotated[int, About("Points flagged as outliers", low=0)]
    x_low: Annotated[float, About("Lowest tested value on the curve's x axis")]
    x_high: Annotated[float, About("Highest tested value on the curve's x axis")]
    r2: Annotated[float | None, About("Share of the variance about the mean that the curve explains", high=1)] = None
    rmse: Annotated[float, About("Root mean square of the residuals", low=0)]
    holdout_rmse: Annotated[
        float | None,
        About(
            "Root mean square error on days left out of the fit, given their measured outlet temperature. It is not a "
            "forecast",
            "W/m²",
            low=0,
        ),
    ] = None
    holdout_bias: Annotated[float | None, About("The mean of that error", "W/m²")] = None
    autocorrelation: Annotated[
        float | None,
        About("Correlation of neighbouring residuals; NULL where they were taken as independent", low=-1, high=1),
    ] = None
    dof: Annotated[float, About("Degrees of freedom of the scatter", low=0)]
    names: Annotated[list[str], About("The parameters, in the order of the covariances")]
    covariance: Annotated[
        list[list[float]], About("Covariance of the parameters in the order of names, instruments included")
    ]
    scatter_covariance: Annotated[list[list[float]], About("The part of the covariance that comes from scatter")]
    scatter_only: shared.ScatterOnly
    notes: shared.Notes
    forecast_rmse: Annotated[
        float | None,
        About("Root mean square error on days left out of the fit, simulated from their inputs alone", "W/m²", low=0),
    ] = None
    forecast_bias: Annotated[float | None, About("The mean of that error", "W/m²")] = None
    forecast_days: Annotated[int | None, About("Number of days that were simulated in this way", low=0)] = None
    assumed_instruments: shared.AssumedInstruments | None = None
    reduced_low: Annotated[
        float | None, About("For a dynamic model: the lowest (Tm − Ta)/G that was tested", "K·m²/W")
    ] = None
    reduced_high: Annotated[float | None, About("The highest (Tm − Ta)/G that was tested", "K·m²/W")] = None
    model_form: Annotated[
        list[list[float]] | None,
        About("For each effect that the model leaves out: how far it may move the intercept, a1 and a2 of the curve"),
    ] = None


class UnfittedRecord(Record, table="unfitted", key=("campaign", "mass_flow_kg_s", "model")):
    """One row per curve that could not be fitted, with the reason."""

    campaign: shared.Campaign
    mass_flow_kg_s: Annotated[float | None, channel("mass_flow")] = None
    model: shared.Model
    points: shared.Points
    reason: Annotated[str, About("Why there is no curve")]


class ParameterRecord(Record, table="parameters", key=("campaign", "mass_flow_kg_s", "model", "name")):
    """One row per fitted parameter, on the campaign's own area. Losses are positive."""

    campaign: shared.Campaign
    origin: shared.Origin
    mass_flow_kg_s: shared.FittedFlow | None = None
    model: shared.Model
    name: shared.Name
    value: shared.Value
    u: shared.U | None = None
    low95: shared.Low95 | None = None
    high95: shared.High95 | None = None
    unit: shared.Unit | None = None
    note: shared.Note | None = None
    decided_by: Annotated[Literal["data", "prior"] | None, About("data or prior, for a fit that has priors")] = None


class BudgetRecord(Record, table="budget", key=("campaign", "mass_flow_kg_s", "model", "name", "source")):
    """One row per parameter and source of its uncertainty."""

    campaign: shared.Campaign
    origin: shared.Origin
    mass_flow_kg_s: shared.FittedFlow | None = None
    model: shared.Model
    name: shared.Name
    source: Annotated[str, About("The instrument's channel, an assumption, a prior, or scatter")]
    instrument: Annotated[str | None, About("The instrument's name, where the settings give one")] = None
    contribution: Annotated[float, About("Change in the parameter if this source reads one standard uncertainty high")]
    share: Annotated[float | None, About("This source's share of the parameter's variance", low=0)] = None
    assumed: Annotated[bool | None, About("Whether it is an undeclared instrument, with a typical uncertainty")] = None


class ResidualRecord(
    Record, table="residuals", key=("campaign", "mass_flow_kg_s", "model", "start_time", "file", "line")
):
    """One row per curve and point."""

    campaign: shared.Campaign
    origin: shared.Origin
    mass_flow_kg_s: shared.FittedFlow | None = None
    model: shared.Model
    start_time: shared.StartTime | None = None
    file: shared.File
    line: shared.Line
    x: Annotated[
        float,
        About(
            "The point's value on the x axis: Teq, reduced temperature (at 1000 W/m² for the dynamic models), angle "
            "in °, daily irradiation in kWh/m², or for heat_loss Tm − Ta in K"
        ),
    ]
    observed: Annotated[
        float,
        About(
            "The point's efficiency; a dynamic model's power, or heat_loss's loss, in W/m²; or a day's gain in kWh/m²"
        ),
    ]
    residual: Annotated[float, About("Observed minus fitted")]
    outlier: Annotated[bool, About("Whether the point lies further out than chance explains. It stays in the fit")]
    simulated_c: Annotated[float | None, About("The outlet or tank temperature, as the fit simulates it", "°C")] = None
    forecast_c: Annotated[float | None, About("The same temperature, from a fit that leaves out this day", "°C")] = None
    forecast_residual: Annotated[float | None, About("Observed minus that forecast", "W/m²")] = None


class SummaryRecord(Record, table="summaries", key=("campaign",)):
    """One row per campaign with a gain, whatever its method. It holds for that test's conditions only."""

    campaign: shared.Campaign
    origin: shared.Origin
    days: Annotated[int | None, About("Days with a useful gain; NULL for separate test points", low=0)] = None
    covered_h: Annotated[float | None, About("Time that has a useful gain", "h", low=0)] = None
    useful_energy_kwh: Annotated[
        float | None, About("Useful energy; heat that the fluid loses counts as negative", "kWh")
    ] = None
    useful_energy_u: shared.UsefulEnergyU | None = None
    incident_energy_kwh: shared.PairedIncidentKwh | None = None
    efficiency: shared.RatioOfEnergies | None = None
    efficiency_u: shared.RatioU | None = None
    excess_k: shared.UsualExcessK | None = None
    t_out_peak_c: shared.WarmestC | None = None
    t_out_peak_u: Annotated[float | None, About("Standard uncertainty of that thermometer", "K", low=0)] = None
    scatter_only: shared.ScatterOnly
    net_of_tank: Annotated[
        bool,
        About("Whether the heat is calculated from a tank's temperature rise, so that the tank's losses reduce it"),
    ]
    on_beam: Annotated[bool, About("Whether the incident energy is the beam alone, as for a concentrator")]
    electric_energy_kwh: shared.ElectricKwh | None = None
    electric_efficiency: shared.ElectricEfficiency | None = None
    electric_energy_u: shared.ElectricEnergyU | None = None
    electric_efficiency_u: shared.ElectricEfficiencyU | None = None
    assumed_instruments: shared.AssumedInstruments | None = None
