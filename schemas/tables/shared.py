"""The columns that several tables have."""

from datetime import date, datetime
from typing import Annotated, Literal

from .declaration import About

Origins = Literal["measured", "simulated", "rated", "published"]
Verdict = Literal["better", "worse", "not distinguishable"]

AbsorberAreaM2 = Annotated[float, About("Absorber area: as declared, else the shape's surface", "m²", low=0)]
Allowed = Annotated[float, About("The bound that the rule sets")]
ApertureAreaM2 = Annotated[float, About("Aperture area", "m²", low=0)]
AreaBasis = Annotated[str, About("Which area the numbers refer to: gross, aperture, absorber, projected or footprint")]
AreaM2 = Annotated[float, About("The reference area", "m²", low=0)]
Campaign = Annotated[str, About("Name of the campaign's folder")]
Channel = Annotated[str, About("The channel concerned")]
CheckName = Annotated[str, About("Name of the audit's check")]
Collector = Annotated[str, About("Name of the collector")]
Conflict = Annotated[str, About("The values that differ, this row's first; NULL where the rows agree")]
Day = Annotated[date, About("Local day at the site")]
Days = Annotated[int, About("Number of days", low=0)]
DensityKgM3 = Annotated[float, About("Density at the flow meter", "kg/m³")]
Efficiency = Annotated[float, About("Useful gain divided by incident power, as a fraction; NULL in the dark")]
EfficiencyU = Annotated[
    float, About("Standard uncertainty of the efficiency. A row has none if no instrument is declared", low=0)
]
Extrapolated = Annotated[bool, About("Whether the condition lies outside the tested range")]
File = Annotated[str, About("Path of the raw file within the lab")]
Fingerprint = Annotated[str, About("Digest of the settings that were applied")]
FirstTime = Annotated[datetime, About("Time of the first row")]
Flow = Annotated[str, About("The flow rate as text, in the unit in which the rig sets it")]
Fluid = Annotated[str, About("Name of the fluid")]
Geometry = Annotated[str, About("Shape of the collector")]
GrossAreaM2 = Annotated[float, About("Gross area", "m²", low=0)]
HeatCapacityJKgK = Annotated[float, About("Heat capacity of the fluid at its mean temperature", "J/(kg K)")]
High95 = Annotated[float, About("Upper end of the 95 % interval")]
IncidentBasis = Annotated[
    str, About("How incident power was found: plane, absorber_mean, facets, modelled, or a concentrator's beam")
]
KeptFile = Annotated[str, About("File of the row that is used")]
KeptLine = Annotated[int, About("Line of the row that is used", low=1)]
Label = Annotated[str, About("Campaign or collector, and flow rate")]
LastTime = Annotated[datetime, About("Time of the last row")]
Line = Annotated[int, About("Line of the raw file, or row of the sheet, from 1", low=1)]
LossFromBalanceWM2K = Annotated[float, About("U_L from the heat balance", "W/(m² K)")]
LossFromTemperaturesWM2K = Annotated[float, About("U_L from plate, cover and sky temperatures and wind", "W/(m² K)")]
Low95 = Annotated[float, About("Lower end of the 95 % interval")]
Method = Annotated[str, About("The test method")]
Model = Annotated[str, About("Name of the model")]
Name = Annotated[str, About("Name of the parameter")]
Note = Annotated[str, About("A remark")]
Notes = Annotated[list[str], About("Remarks that a reader of the numbers should know")]
Origin = Annotated[Origins, About("measured, simulated, rated or published")]
Points = Annotated[int, About("Number of accepted periods", low=0)]
PumpingPowerW = Annotated[float, About("Hydraulic power lost in the pressure drop", "W", low=0)]
Reason = Annotated[str, About("Why it was left out")]
ReducedTemperature = Annotated[float, About("(T_mean − T_amb)/G", "K·m²/W")]
Rejects = Annotated[int, About("Number of refused cells and rows", low=0)]
Rows = Annotated[int, About("Number of rows", low=0)]
Rule = Annotated[str, About("Name of the limit; those ending in _min are lower bounds")]
Run = Annotated[int, About("Number of the run, from 1", low=1)]
ScatterOnly = Annotated[bool, About("Whether no instrument is declared, so that all their errors are assumed")]
AssumedInstruments = Annotated[
    list[str], About("The undeclared instruments whose typical uncertainty counts in the intervals")
]
Site = Annotated[str, About("Name of the site")]
Study = Annotated[str, About("Name of the study, which is that of its folder")]
Source = Annotated[int, About("Number of the source in campaign.toml, from 1", sql="INTEGER")]
StartTime = Annotated[datetime, About("Time of the period's first row")]
SystemEfficiency = Annotated[float, About("The second circuit's gain divided by incident power")]
SystemGainW = Annotated[float, About("Heat delivered by the second circuit", "W")]
TMeanC = Annotated[
    float,
    About(
        "Mean of inlet and outlet temperature; the tank's temperature if its temperature rise gives the useful gain",
        "°C",
    ),
]
TOutPeakC = Annotated[float, About("Highest outlet temperature", "°C")]
TankLossRatio = Annotated[float, About("Losses with the tank inside the collector, divided by those with it outside")]
Teq = Annotated[float, About("(T_in − T_amb)/G", "K·m²/W")]
Time = Annotated[datetime, About("The row's time stamp")]
U = Annotated[float, About("Standard uncertainty", low=0)]
Unit = Annotated[str, About("Unit of the value; NULL for a pure number")]
UsefulGainW = Annotated[float, About("Heat that the fluid gains; negative if it loses heat", "W")]
Value = Annotated[float, About("The value")]
VolumeFlowLMin = Annotated[float, About("Volume flow at the meter", "L/min")]
WarmestC = Annotated[float, About("Highest outlet temperature; the tank's temperature if only that is measured", "°C")]
UsefulEnergyU = Annotated[float, About("Its standard uncertainty, from instruments and sampling", "kWh", low=0)]
RatioOfEnergies = Annotated[
    float, About("Useful energy divided by incident energy. It depends on the test's conditions")
]
RatioU = Annotated[float, About("Standard uncertainty of that efficiency, from instruments and sampling", low=0)]
PairedIncidentKwh = Annotated[float, About("Solar energy of the rows that have a gain too", "kWh", low=0)]
UsualExcessK = Annotated[float, About("Inlet temperature above ambient, weighted by the irradiance", "K")]
FittedFlow = Annotated[
    float, About("Mass flow of the fit; NULL if a tank's temperature rise gives the useful gain", "kg/s")
]
Why = Annotated[str, About("What changed: files, settings, or sunrig's version")]


ExtraName = Annotated[str, About("Its name in [sources.extra]")]
ExtraUnit = Annotated[str, About("Its unit as the settings write it. Values are not converted")]
TransversalDeg = Annotated[float, About("Sun's angle across tubes or mirrors; NULL where no modifier needs it", "°")]
LongitudinalDeg = Annotated[float, About("Sun's angle along tubes or mirrors; NULL where no modifier needs it", "°")]
ElectricEfficiency = Annotated[float, About("Electrical power or energy divided by the incident one; NULL in the dark")]
ElectricEfficiencyU = Annotated[float, About("Standard uncertainty of the electrical efficiency", low=0)]
ElectricEnergyU = Annotated[float, About("Standard uncertainty of the electrical energy", "kWh", low=0)]
ElectricKwh = Annotated[float, About("Electrical energy", "kWh")]
