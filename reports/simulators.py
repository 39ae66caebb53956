"""A flat collector's parameters as the simulators SAM and EnergyPlus take them."""

import re

from ..analytics.like_for_like import Standing
from ..data.fluids import WATER_J_KG_K
from ..readers.reference.sam_library import COLUMNS
from .formats import to_csv


def _name(it: Standing) -> str:
    # Both programs split at commas, and EnergyPlus also at ; and !.
    return re.sub(r"[,;!\s]+", " ", it.entry.label + " (simulated)" * (it.entry.origin == "simulated"))[:100]


def _area_m2(it: Standing) -> float:
    return it.entry.areas_m2[it.area_basis or ""]


def to_sam(standings: list[Standing]) -> str:
    """Rows of SAM's collector library. Its IAM is b0, and its fluid 0 for water and 1 for glycol."""
    rows: list[list[object]] = [
        ["Units", "", "", "", "kg/s", "m2", "", "W/m2-C", ""],
        [
            "[0]",
            "srcc_num",
            "srcc_type",
            "srcc_test_fluid",
            "srcc_test_flow",
            "srcc_area",
            "srcc_FRta",
            "srcc_FRUL",
            "srcc_iam",
        ],
    ]
    for it in standings:
        kind = "Tubular" if it.entry.geometry == "evacuated_tube" else "Flat-Plate"
        line, b0 = it.line().values, it.entry.b0
        numbers = [it.mass_flow_kg_s or 0, _area_m2(it), line["intercept"], line["slope"]]
        fluid = int(str(it.entry.fluid).casefold() != "water")
        rows.append(
            [
                _name(it),
                "",
                kind,
                fluid,
                *(float(f"{value:.5g}") for value in numbers),
                "" if b0 is None else round(b0, 4),
            ]
        )
    return to_csv(COLUMNS, [dict(zip(COLUMNS, row, strict=True)) for row in rows])


def to_energyplus(standings: list[Standing]) -> str:
    """SolarCollectorPerformance:FlatPlate objects. EnergyPlus gives losses and b0 a minus sign."""
    objects = []
    for it in standings:
        line, entry = it.line().values, it.entry
        # EnergyPlus knows only water, so it gets the flow of water that carries as much heat.
        water_m3_s = (it.mass_flow_kg_s or 0) * (entry.heat_capacity_j_kg_k or WATER_J_KG_K) / WATER_J_KG_K / 1000
        fields = [
            (_name(it), "Name"),
            (
                f"{_area_m2(it):.5g}",
                "Gross Area {m2}" + f" (here the {it.area_basis} area)" * (it.area_basis != "gross"),
            ),
            ("Water", "Test Fluid"),
            (f"{water_m3_s:.5g}", "Test Flow Rate {m3/s}"),
            ("Inlet", "Test Correlation Type"),
            (f"{line['intercept']:.5g}", "Coefficient 1 of Efficiency Equation {dimensionless}"),
            (f"{-line['slope']:.5g}", "Coefficient 2 of Efficiency Equation {W/m2-K}"),
            ("0", "Coefficient 3 of Efficiency Equation {W/m2-K2}"),
            ("" if entry.b0 is None else f"{-entry.b0:.4g}", "Coefficient 2 of Incident Angle Modifier"),
            ("0", "Coefficient 3 of Incident Angle Modifier"),
        ]
        lines = [
            f"  {value + (';' if at == len(fields) else ','):<24} !- {label}"
            for at, (value, label) in enumerate(fields, 1)
        ]
        objects.append("\n".join(["SolarCollectorPerformance:FlatPlate,", *lines, ""]))
    return "\n".join(objects)
