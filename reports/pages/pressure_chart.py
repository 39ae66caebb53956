"""A campaign's measured pressure drop against its flow rate, beside the pipe model's."""

from ...schemas.tables.fits import FlowRateRecord
from ..text.formats import Row
from ..text.numbers import figures
from . import charts
from .charts import Chart
from .colours import REFERENCE


def pressure_charts(rates: list[FlowRateRecord], prefix: str, colour: str) -> list[Chart]:
    """Draw the mean pressure drop at each flow rate. A campaign that measured none gets no chart."""
    measured = [rate for rate in rates if rate.measured_pressure_drop_pa is not None]
    if not measured:
        return []
    measured.sort(key=lambda rate: rate.mass_flow_kg_s)
    by_mass = any(rate.flow.endswith("kg/s") or not rate.volume_flow_l_min for rate in measured)
    largest_pa = max(abs(rate.measured_pressure_drop_pa or 0) for rate in measured)
    unit, unit_pa = ("kPa", 1000) if largest_pa >= 1000 else ("Pa", 1)

    def row(series: str, rate: FlowRateRecord, drop_pa: float, shade: str) -> Row:
        flow = rate.mass_flow_kg_s if by_mass else rate.volume_flow_l_min
        return {"series": series, "x": flow, "y": drop_pa / unit_pa, "colour": shade}

    rows = [row("Gauge", rate, rate.measured_pressure_drop_pa or 0, colour) for rate in measured]
    modelled = [row("Pipe model", rate, rate.pressure_drop_pa, REFERENCE) for rate in measured if rate.pressure_drop_pa]
    note = "Each point is the mean at one flow rate while the pump ran."
    if powers := [
        f"{figures(rate.measured_pumping_power_w, 2)} W at {rate.flow}"
        for rate in measured
        if rate.measured_pumping_power_w is not None
    ]:
        note += f" The hydraulic pumping power, Δp × volume flow, is {', '.join(powers)}. The pump itself draws more."
    if modelled:
        note += " The model assumes a straight, smooth pipe."
    else:
        note += " The pipe model needs the collector's pipe in lab.toml, and the fluid's viscosity."
    x = "Mass flow, kg/s" if by_mass else "Volume flow, L/min"
    title = f"Pressure drop ({measured[0].origin})"
    return [
        charts.lines(f"{prefix}-pressure", title, rows + modelled, x, f"Pressure drop, {unit}", note=note, zero=True)
    ]
