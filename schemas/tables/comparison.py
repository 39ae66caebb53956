"""The tables that set results side by side: the lab's own, rated and published."""

from __future__ import annotations

from typing import Annotated, Literal

from . import shared
from .declaration import About, Record, channel


class RatingRecord(Record, table="ratings", key=("collector",)):
    """One row per collector with a certified rating."""

    collector: shared.Collector
    geometry: shared.Geometry
    area_basis: shared.AreaBasis
    gross_area_m2: shared.GrossAreaM2 | None = None
    aperture_area_m2: shared.ApertureAreaM2 | None = None
    absorber_area_m2: shared.AbsorberAreaM2 | None = None
    eta0b: Annotated[float | None, About("Peak efficiency on beam irradiance")] = None
    eta0: Annotated[float | None, About("Peak efficiency on hemispherical irradiance")] = None
    kd: Annotated[
        float | None, About("Incidence angle modifier for diffuse irradiance: as rated, or derived for an eta0b")
    ] = None
    a1: Annotated[float | None, About("Linear loss coefficient", "W/(m² K)")] = None
    a2: Annotated[float, About("Quadratic loss coefficient", "W/(m² K²)")]
    a5: Annotated[float, About("Effective heat capacity", "J/(m² K)")]
    b0: Annotated[float | None, About("Coefficient of the incidence angle modifier K = 1 − b0·(1/cos θ − 1)")] = None
    fr_ta: Annotated[float | None, About("F_R(τα), the efficiency at a reduced temperature of 0")] = None
    fr_ul: Annotated[float | None, About("FR·UL", "W/(m² K)")] = None
    mass_flow_kg_s: Annotated[float | None, channel("mass_flow")] = None
    heat_capacity_j_kg_k: shared.HeatCapacityJKgK | None = None
    source: Annotated[str | None, About("The certificate or library")] = None
    iam: Annotated[list[list[float]] | None, About("The incidence angle modifier, as [angle, value] pairs")] = None
    iam_transversal: Annotated[
        list[list[float]] | None, About("The transversal modifier, across tubes or mirrors, as [angle, value] pairs")
    ] = None
    iam_longitudinal: Annotated[
        list[list[float]] | None, About("The longitudinal modifier, along tubes or mirrors, as [angle, value] pairs")
    ] = None


class PublishedRecord(Record, table="published", key=("paper", "collector", "flow", "name")):
    """One row per result of the five papers, as printed."""

    paper: Annotated[str, About("Short name of the paper")]
    collector: shared.Collector
    geometry: shared.Geometry
    flow: shared.Flow | None = None
    mass_flow_kg_s: Annotated[float | None, channel("mass_flow")] = None
    name: shared.Name
    value: shared.Value
    unit: shared.Unit | None = None
    area_basis: shared.AreaBasis
    area_m2: shared.AreaM2 | None = None
    basis: Annotated[str, About("The area, irradiance and temperature that the paper refers to")]
    citation: Annotated[str, About("Where it was published")]


class ComparisonRecord(Record, table="comparison_all", key=("label",)):
    """One row per result, on common bases: the lab's own, rated and published."""

    label: shared.Label
    collector: shared.Collector
    geometry: shared.Geometry
    campaign: shared.Campaign | None = None
    site: shared.Site | None = None
    origin: shared.Origin
    flow: shared.Flow | None = None
    mass_flow_kg_s: Annotated[float | None, channel("mass_flow")] = None
    volume_flow_l_min: shared.VolumeFlowLMin | None = None
    model: shared.Model | None = None
    area_basis: shared.AreaBasis | None = None
    area_m2: shared.AreaM2 | None = None
    temperature_basis: Annotated[
        str | None,
        About("inlet or mean: the fluid temperature that the reduced temperature is based on"),
    ] = None
    incident_basis: shared.IncidentBasis | None = None
    points: shared.Points | None = None
    intercept: Annotated[
        float | None, About("Efficiency with the fluid at ambient: F_R(τα) on the inlet basis, η0 on the mean basis")
    ] = None
    intercept_u: Annotated[float | None, About("Standard uncertainty of the intercept", low=0)] = None
    slope: Annotated[
        float | None,
        About(
            "Fall of efficiency per unit of reduced temperature, from 0 to 0.05 K·m²/W: F_R·U_L or a1 of a linear "
            "curve",
            "W/(m² K)",
        ),
    ] = None
    slope_u: Annotated[float | None, About("Standard uncertainty of the slope", low=0)] = None
    efficiency_0: Annotated[float | None, About("Efficiency at a reduced temperature of 0")] = None
    efficiency_0_u: Annotated[float | None, About("Standard uncertainty of efficiency_0", low=0)] = None
    efficiency_020: Annotated[float | None, About("Efficiency at a reduced temperature of 0.02 K·m²/W")] = None
    efficiency_020_u: Annotated[float | None, About("Standard uncertainty of efficiency_020", low=0)] = None
    efficiency_050: Annotated[float | None, About("Efficiency at a reduced temperature of 0.05 K·m²/W")] = None
    efficiency_050_u: Annotated[float | None, About("Standard uncertainty of efficiency_050", low=0)] = None
    extrapolated: Annotated[
        list[float] | None, About("Those of the three reduced temperatures that lie outside the tested range")
    ] = None
    teq_zero: Annotated[
        float | None, About("Reduced temperature at which the curve reaches zero efficiency", "K·m²/W")
    ] = None
    delta_t_k: Annotated[float | None, channel("delta_t")] = None
    t_out_peak_c: shared.TOutPeakC | None = None
    effectiveness: Annotated[
        float | None,
        About(
            "Daily useful energy divided by daily horizontal irradiation; for daily_efficiency, by that on the "
            "collector"
        ),
    ] = None
    effectiveness_u: Annotated[float | None, About("Standard uncertainty of the effectiveness", low=0)] = None
    scatter_only: shared.ScatterOnly | None = None
    set_apart: Annotated[
        str | None,
        About(
            "Why the result is not ranked: it has no curve, or cannot be converted to the common bases and keeps its "
            "own"
        ),
    ] = None
    notes: shared.Notes | None = None
    point_teq: Annotated[
        float | None, About("If the heat loss could not be fitted: the reduced temperature of the test", "K·m²/W")
    ] = None
    point_efficiency: Annotated[
        float | None, About("The efficiency at that reduced temperature, on the campaign's own area")
    ] = None
    point_efficiency_u: Annotated[float | None, About("Standard uncertainty of point_efficiency", low=0)] = None
    summary_energy_kwh: Annotated[float | None, About("For a campaign with no curve: its useful energy", "kWh")] = None
    summary_efficiency: Annotated[
        float | None,
        About("Its useful energy divided by its incident energy, on its own area. It depends on the test's conditions"),
    ] = None
    summary_efficiency_u: Annotated[float | None, About("Standard uncertainty of summary_efficiency", low=0)] = None
    assumed_instruments: shared.AssumedInstruments | None = None


class OwnComparisonRecord(ComparisonRecord, view="comparison", key=("label",)):
    """One row per collector, campaign and flow rate of the lab's own tests, on common bases."""


class PivotRecord(Record, view="comparison_pivot", key=("collector", "campaign", "origin")):
    """One row per collector and campaign, with its efficiency for each flow rate."""

    collector: shared.Collector
    geometry: shared.Geometry
    campaign: shared.Campaign | None = None
    origin: shared.Origin
    area_basis: shared.AreaBasis | None = None
    efficiency_by_flow: Annotated[
        dict[str, float],
        About("Efficiency at a reduced temperature of 0.02 K·m²/W, keyed by flow rate", sql="MAP(VARCHAR, DOUBLE)"),
    ]


class OutputRecord(Record, table="outputs", key=("label", "sky", "excess_k")):
    """One row per result of the lab, sky and inlet temperature above ambient. The irradiance depends on the shape."""

    label: shared.Label
    collector: shared.Collector
    geometry: shared.Geometry
    campaign: shared.Campaign
    origin: shared.Origin
    flow: shared.Flow | None = None
    mass_flow_kg_s: Annotated[float | None, channel("mass_flow")] = None
    area_basis: shared.AreaBasis
    area_m2: shared.AreaM2
    sky: Annotated[
        str,
        About(
            "The reference sky: blue (clear), hazy or grey (overcast): 850 + 150, 440 + 260 or 0 + 400 W/m² of beam + "
            "irradiance"
        ),
    ]
    excess_k: Annotated[float, About("Inlet temperature above ambient", "K")]
    irradiance_w_m2: Annotated[
        float, About("Solar power that this shape receives from that sky, divided by its area", "W/m²")
    ]
    power_w: Annotated[float, About("Steady gain of the whole collector; negative where it loses heat", "W")]
    efficiency: Annotated[float, About("That power divided by the solar power that the collector receives")]
    u: Annotated[float | None, About("Standard uncertainty of the efficiency, reproducibility included", low=0)] = None
    low95: Annotated[float | None, About("Lower end of the efficiency's 95 % interval")] = None
    high95: Annotated[float | None, About("Upper end of the efficiency's 95 % interval")] = None
    extrapolated: shared.Extrapolated
    assumed_instruments: shared.AssumedInstruments | None = None


class DifferenceRecord(Record, table="differences", key=("label", "baseline", "quantity", "teq", "excess_k")):
    """One row per result of the lab, comparable baseline and condition."""

    label: shared.Label
    origin: shared.Origin
    baseline: Annotated[str, About("Label of the result that is subtracted")]
    baseline_origin: Annotated[shared.Origins, About("Origin of the baseline")]
    quantity: Annotated[
        Literal["efficiency", "effectiveness", "blue_sky_efficiency"],
        About(
            "efficiency at a reduced temperature; effectiveness; or, between shapes, blue_sky_efficiency at a "
            "temperature"
        ),
    ]
    teq: shared.Teq | None = None
    difference: Annotated[float, About("The result minus the baseline")]
    u: shared.U | None = None
    low95: shared.Low95 | None = None
    high95: shared.High95 | None = None
    verdict: Annotated[
        shared.Verdict | None,
        About(
            "better, worse or not distinguishable (not significantly different), at 95 %. NULL between shapes at a "
            "reduced temperature"
        ),
    ] = None
    extrapolated: shared.Extrapolated
    crossing_teq: Annotated[
        float | None,
        About("Reduced temperature at which the two curves cross, if before either reaches zero", "K·m²/W"),
    ] = None
    note: shared.Note | None = None
    excess_k: Annotated[float | None, About("For blue_sky_efficiency: the inlet temperature above ambient", "K")] = None
    crossing_excess_k: Annotated[
        float | None,
        About(
            "Inlet temperature above ambient at which two shapes are equal under the clear reference sky, if before "
            "either reaches zero",
            "K",
        ),
    ] = None
    conditions: Annotated[str | None, About("side by side, or how the two tests' weather differed")] = None


class FlowEffectRecord(Record, table="flow_effect", key=("campaign", "mass_flow_kg_s")):
    """One row per collector and flow rate, at one reduced temperature under the clear sky, on its own area."""

    collector: shared.Collector
    fluid: shared.Fluid
    campaign: shared.Campaign
    site: shared.Site
    origin: shared.Origin
    flow: shared.Flow
    mass_flow_kg_s: Annotated[float, channel("mass_flow")]
    volume_flow_l_min: shared.VolumeFlowLMin | None = None
    teq: shared.Teq
    efficiency: shared.Efficiency
    efficiency_u: shared.EfficiencyU | None = None
    delta_t_k: Annotated[float | None, channel("delta_t")] = None
    pumping_power_w: shared.PumpingPowerW | None = None
    net_efficiency: Annotated[float | None, About("Efficiency after subtracting the hydraulic pumping power")] = None
    asymptote: Annotated[float | None, About("Fitted efficiency at an unlimited flow; needs three flow rates")] = None
    asymptote_u: Annotated[float | None, About("Standard uncertainty of the asymptote", low=0)] = None
    flow_scale_kg_s: Annotated[float | None, About("k in η = asymptote·(ṁ/k)·(1 − exp(−k/ṁ))", "kg/s", low=0)] = None
    extrapolated: shared.Extrapolated
    irradiance_w_m2: Annotated[
        float | None, About("Irradiance that this shape receives from the clear reference sky", "W/m²")
    ] = None
    note: Annotated[str | None, About("Why there is no asymptote, if one was fitted and rejected")] = None


class RoundRobinRecord(Record, table="round_robin", key=("collector", "site")):
    """One row per collector and site, for a collector tested at three sites or more: under the clear sky at 20 K."""

    collector: shared.Collector
    site: shared.Site
    campaign: Annotated[str, About("The site's campaign that counts: nearest to the usual flow, and then most precise")]
    origin: shared.Origin
    flow: shared.Flow | None = None
    converted_to: Annotated[str | None, About("The usual flow rate, if the result was converted to it")] = None
    area_basis: shared.AreaBasis | None = None
    efficiency: Annotated[float, About("The site's efficiency on the inlet basis")]
    low95: shared.Low95 | None = None
    high95: shared.High95 | None = None
    extrapolated: shared.Extrapolated
    consensus: Annotated[float, About("Robust mean of the other sites' efficiencies, by which this site is judged")]
    consensus_u: Annotated[float, About("Standard uncertainty of that consensus", low=0)]
    deviation: Annotated[float, About("The site's efficiency minus that consensus")]
    en: Annotated[float | None, About("En number: the deviation over its expanded uncertainty")] = None
    differs: Annotated[bool, About("Whether En is beyond ±1, which calls for a check of the site's test")]
    consensus_of_all: Annotated[float, About("Robust mean of all the sites' efficiencies")]
    consensus_of_all_u: Annotated[float, About("Standard uncertainty of the consensus of all", low=0)]
