"""A flat collector's parameters as the simulators SAM and EnergyPlus take them."""

import re
from collections.abc import Sequence

from ...analytics.comparison.collector_results import collector_results
from ...analytics.comparison.like_for_like import Standing, on_bases
from ...analytics.comparison.outputs import full_model
from ...analytics.comparison.side_by_side import chosen_results
from ...analytics.physics.conversions import hemispherical
from ...analytics.physics.modifiers import as_polynomial_in_slant, diffuse_modifier, has_table
from ...data.fluids import WATER_J_KG_K
from ...readers.reference.sam_library import COLUMNS
from ...schemas.choices import CompareChoices
from ...schemas.fluids import base_fluid
from ...schemas.results import LabResults
from ...utils.errors import SunrigError
from ..answers.comparison_tables import why_not_ranked
from ..answers.warnings import warnings_among
from ..text.formats import to_csv

_SAM_HEAD = [
    ["Units", "", "", "", "kg/s", "m2", "", "W/m2-C", ""],
    ["[0]", *(f"srcc_{name}" for name in ("num", "type", "test_fluid", "test_flow", "area", "FRta", "FRUL", "iam"))],
]


def for_simulators(lab: LabResults, names: list[str]) -> tuple[list[Standing], list[str]]:
    """Return the curves of these campaigns or collectors that the programs can model, and remarks on the others."""
    results = collector_results(lab)
    key = "campaign" if set(names) - {result.collector for result in results if result.campaign} else "collector"
    usable, remarks = [], []
    for result in chosen_results(results, CompareChoices(filters={key: names})):
        area = "gross" if "gross" in result.areas_m2 else result.area_basis
        standing = on_bases(result.for_simulation() if result.head_on else result, area, "inlet")
        if not result.flat or result.on_beam or result.fluid == "air":
            remarks.append(f"{result.campaign} is left out: the program models liquid collectors in one plane only.")
        elif result.geometry == "other":
            remarks.append(f'{result.campaign} is left out: the irradiance on the geometry "other" is not known.')
        elif result.net_of_tank:
            remarks.append(
                f"{result.campaign} is left out: it has no test flow, and its heat is net of a tank's losses."
            )
        elif standing.curve and not result.mass_flow_kg_s:
            remarks.append(f"{result.campaign} is left out: its test flow is not known.")
        elif standing.set_apart or standing.curve is None:
            remarks.append(f"{result.label} is left out: {why_not_ranked(standing) or 'it has no efficiency curve'}.")
        else:
            usable.append(standing)
            notes = [note for note in result.notes if note.code != "second_order_curve"]
            remarks += [f"{result.label}: {text}." for text in warnings_among(notes)]
            if area != "gross":
                remarks.append(f"{result.campaign} has no gross area, so its {area} area is given.")
            if result.modifier is None:
                remarks.append(f"{result.campaign} has no incidence modifier, so that field is blank.")
            elif has_table(result.modifier.values):
                remarks.append(
                    f"The program takes no table, so {result.campaign} gets the modifier nearest to its own."
                )
    remarks = list(dict.fromkeys(remarks))
    if not usable:
        raise SunrigError("\n".join(["There is no curve to export.", *remarks]))
    return usable, remarks


def _name(standing: Standing) -> str:
    name = f"{standing.result.label} (simulated)" if standing.result.origin == "simulated" else standing.result.label
    return re.sub(r"[,;!\s]+", " ", name)[:100]  # Both programs split at commas, and EnergyPlus also at ; and !.


def to_sam(standings: list[Standing]) -> str:
    """Write rows of SAM's collector library. Its IAM is b0, and its fluid 0 for water and 1 for glycol."""
    rows: list[Sequence[object]] = list(_SAM_HEAD)
    for standing in standings:
        kind = "Tubular" if standing.result.geometry == "evacuated_tube" else "Flat-Plate"
        fluid = 0 if base_fluid(str(standing.result.fluid)).casefold() == "water" else 1
        line, (b0,) = standing.line().values, as_polynomial_in_slant(full_model(standing).values, 1).tolist()
        numbers = [
            float(f"{value:.5g}")
            for value in (standing.mass_flow_kg_s or 0, standing.area_m2, line["intercept"], line["slope"])
        ]
        rows.append([_name(standing), "", kind, fluid, *numbers, round(b0, 4) if standing.result.modifier else ""])
    return to_csv(COLUMNS, [dict(zip(COLUMNS, row, strict=True)) for row in rows])


def to_energyplus(standings: list[Standing]) -> str:
    """Write SolarCollectorPerformance:FlatPlate objects. EnergyPlus gives losses and b0 a minus sign."""
    objects = []
    for standing in standings:
        line, result, model = standing.line().values, standing.result, full_model(standing).values
        b0, b1 = as_polynomial_in_slant(model, 2).tolist()
        # It applies the modifier to diffuse light itself, so it takes the intercept of a beam head on.
        intercept = line["intercept"] / hemispherical(1, diffuse_modifier(model) if result.modifier else 1)
        # EnergyPlus knows only water, so it gets the flow of water that carries as much heat.
        water_m3_s = (
            (standing.mass_flow_kg_s or 0) * (result.heat_capacity_j_kg_k or WATER_J_KG_K) / WATER_J_KG_K / 1000
        )
        other_area = "" if standing.area_basis == "gross" else f" (here the {standing.area_basis} area)"
        fields = [
            (_name(standing), "Name"),
            (f"{standing.area_m2:.5g}", "Gross Area {m2}" + other_area),
            ("Water", "Test Fluid"),
            (f"{water_m3_s:.5g}", "Test Flow Rate {m3/s}"),
            ("Inlet", "Test Correlation Type"),
            (f"{intercept:.5g}", "Coefficient 1 of Efficiency Equation {dimensionless}"),
            (f"{-line['slope']:.5g}", "Coefficient 2 of Efficiency Equation {W/m2-K}"),
            ("0", "Coefficient 3 of Efficiency Equation {W/m2-K2}"),
            (f"{-b0:.4g}" if result.modifier else "", "Coefficient 2 of Incident Angle Modifier"),
            (f"{0 - b1:.4g}", "Coefficient 3 of Incident Angle Modifier"),
        ]
        lines = [
            f"  {value + (';' if at == len(fields) else ','):<24} !- {label}"
            for at, (value, label) in enumerate(fields, 1)
        ]
        objects.append("\n".join(["SolarCollectorPerformance:FlatPlate,", *lines, ""]))
    return "\n".join(objects)
