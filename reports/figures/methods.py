"""methods.md: what was computed and assumed for the chosen campaigns, in paragraphs that a paper can start from."""

from collections.abc import Callable, Sequence

from ...schemas.assumptions import USUAL_ALBEDO
from ...schemas.tables.days import ThermalHourRecord
from ...sql import records
from ...sql.connection import Connection
from ..answers.effect_text import caution_notes
from ..answers.warnings import sentence, warnings_among
from ..text.formats import markdown_text
from ..text.names import joined
from ..text.numbers import figures
from .fit_texts import effects_text, fit_text, kind_of_fit, periods_text, priors_text
from .instruments import quantity_of
from .panels import sentences
from .subjects import FLOW, Subject, Test, grouped, tag_text

CAUTIONS_HEADING = "## Check before you submit"
# Each is listed if the text cites it by these words.
_REFERENCES = {
    "Armenta-Déu 2023": "Armenta-Déu (2023). J. Energy Power Technol. 5(3). doi:10.21926/jept.2303022",
    "ASHRAE 93": "ASHRAE Standard 93.",
    "Duffie and Beckman": "Duffie and Beckman. Solar Engineering of Thermal Processes.",
    "Erbs et al. 1982": "Erbs, Klein and Duffie (1982).",
    "GUM": "Guide to the Expression of Uncertainty in Measurement (GUM).",
    "ISO 9806": "ISO 9806:2017.",
    "Jonas et al. 2019": "Jonas et al. (2019). Solar Energy 193.",
    "Noghrehabadi et al. 2016": "Noghrehabadi, Hajidavalloo and Moravej (2016). J. Heat and Mass Transfer Research.",
    "Pelece et al.": "Pelece, Ziemelis and Putans. Solar collectors for northern countries.",
    "Perez et al. 1990": "Perez et al. (1990).",
    "Reda and Andreas 2004": "Reda and Andreas (2004). Solar position algorithm, NREL.",
}


def methods_text(db: Connection, subjects: Sequence[Subject]) -> str:
    parts = [
        "# Methods",
        "A draft by sunrig, from the settings and results of these tests. Check it before you use it.",
    ]
    for subject in subjects:
        if len(subjects) > 1:
            parts.append(f"## {markdown_text(subject.study or 'Campaigns outside studies')}")
        parts += filter(None, _paragraphs(db, subject))
    body = "\n\n".join(parts)
    references = [f"- {reference}" for words, reference in _REFERENCES.items() if words in body]
    cautions = [line for subject in subjects for line in _cautions(subject, len(subjects) > 1)]
    parts += ["## References", "Complete these in your journal's style.", "\n".join(references)]
    parts += [CAUTIONS_HEADING, "\n".join(cautions)] * bool(cautions)
    return "\n\n".join(parts) + "\n"


def _paragraphs(db: Connection, subject: Subject) -> list[str]:
    def paragraph(title: str, opening: str, *describers: Callable[[Test], str]) -> str:
        """Describe every campaign. What holds for all is running text, and the rest a list that names them."""
        running, items = [opening], []
        for describe in describers:
            texts = {test: describe(test) for test in subject.tests}
            for group in grouped(subject.tests, texts.values()):
                if (whose := _whose(subject, group)) and texts[group[0]]:
                    items.append(f"- {whose}{texts[group[0]]}".replace("\n\n", "\n\n  "))
                else:
                    running.append(texts[group[0]])
        if not (any(running) or items):
            return ""
        return "\n\n".join(filter(None, [sentences(f"**{title}.**", *running), "\n".join(items)]))

    kinds = {test: kind_of_fit(test) for test in subject.tests}
    fits = {}
    for results in grouped(subject.results, [kinds[result.test] for result in subject.results]):
        fits[kinds[results[0].test]] = sentences(fit_text(results), priors_text(results))

    return [
        paragraph("Tests", _overview(subject), _collector),
        paragraph("Useful gain", "", _gain, _fluid),
        paragraph("Efficiency", _EFFICIENCY, _irradiance),
        paragraph(
            "Test periods", "", lambda test: periods_text(db, [one for one in subject.results if one.test is test])
        ),
        paragraph("Fit", "", lambda test: fits[kinds[test]]),
        paragraph("Effects", effects_text(subject)),
        paragraph("Further quantities", "", lambda test: _further(db, test)),
        paragraph("Uncertainty", _uncertainty(subject), _assumed_instruments),
    ]


def _whose(subject: Subject, tests: list[Test]) -> str:
    if len(tests) == len(subject.tests):
        return ""
    for factor in subject.factors:  # One level may name them all.
        level = tests[0].tags[factor]
        if tests == [test for test in subject.tests if test.tags[factor] == level]:
            return f"*{markdown_text(level)}:* "
    return f"*{markdown_text('; '.join(tag_text(test.tags) for test in tests))}:* "


def _overview(subject: Subject) -> str:
    days = sorted({day.day for test in subject.tests for day in test.days if day.covered_h})
    versions = joined(sorted({test.stored.about.sunrig_version for test in subject.tests}))
    simulated = [test for test in subject.tests if test.campaign.config.simulated]
    names = markdown_text(joined([tag_text(test.tags) for test in simulated]))
    of_some = f"of {names} " if len(simulated) < len(subject.tests) else ""
    flows = sorted(subject.results, key=lambda result: result.standing.mass_flow_kg_s or 0)
    flow_rates = list(dict.fromkeys(result.tags[FLOW] for result in flows if result.standing.mass_flow_kg_s))
    levels = [
        markdown_text(f"{factor} ({', '.join(dict.fromkeys(test.tags[factor] for test in subject.tests))})")
        for factor in subject.factors
    ]
    if subject.study and len(flow_rates) > 1:
        levels.append(f"the flow rate ({', '.join(flow_rates)})")
    return sentences(
        f"The data were evaluated with sunrig {versions}.",
        f"They cover {len(days)} days from {days[0]} to {days[-1]}." if len(days) > 1 else "",
        f"The study varied {joined(levels)}." * bool(levels),
        f"The data {of_some}are simulated, and not measured." if simulated else "",
    )


def _collector(test: Test) -> str:
    campaign, rig = test.campaign, test.rig
    site, config, facts = campaign.site, campaign.config, [campaign.collector.geometry.replace("_", " ")]
    if rig.area_m2:
        facts.append(f"{rig.area_basis} area {figures(rig.area_m2, 4)} m²")
    if campaign.tracking or config.tilt_deg is not None:
        facts.append(
            f"{campaign.tracking.replace('_', '-')} tracking" if campaign.tracking else f"tilt {config.tilt_deg:g}°"
        )
    place = ""
    if site.latitude is not None and site.longitude is not None:
        place = (
            f" ({abs(site.latitude):g}° {'NS'[site.latitude < 0]}, {abs(site.longitude):g}° {'EW'[site.longitude < 0]})"
        )
    return markdown_text(
        f'The collector "{config.collector}" ({", ".join(facts)}) was tested at "{config.site}"{place}.'
    )


def _gain(test: Test) -> str:
    config = test.campaign.config
    if test.stored.summary is None:
        return "The data give no useful gain."
    if config.heats_tank:
        return (
            rf"The gain is $Q_u = m c_p \, dT/dt$ of a tank of {config.tank_kg:g} kg, and so net of the tank's losses. "
            "The tank's temperature stands for $T_{in}$ and for the mean fluid temperature $T_m$."
        )
    if config.takes_reported:
        return "The gain was taken as the laboratory reported it."
    return r"The gain is $Q_u = \dot m c_p (T_{out} - T_{in})$, with $c_p$ at the mean fluid temperature $T_m$."


def _fluid(test: Test) -> str:
    fluid = test.campaign.config.fluid
    if test.campaign.config.takes_reported:
        return ""
    stated = [
        words
        for words, given in (("density", fluid.density_kg_m3), ("heat capacity", fluid.heat_capacity_j_kg_k))
        if given
    ]
    source = "are from CoolProp" + f", except its {joined(stated)}, which was stated" * bool(stated)
    share, by = (fluid.mass_fraction, "mass") if fluid.mass_fraction else (fluid.volume_fraction, "volume")
    name = fluid.name.replace("_", " ") + (f", {100 * share:g} % by {by}" if share else "")
    return sentences(
        f"The properties of the fluid ({markdown_text(name)}) {'were stated' if fluid.self_described else source}.",
        "With particles, density was mixed by volume and heat capacity by mass." * bool(fluid.particles),
    )


_EFFICIENCY = (
    r"The efficiency is $\eta = Q_u / (A G)$, on the area $A$ given above. The reduced temperature is "
    "$x = (T_{in} - T_a)/G$. Daily efficiency is the ratio of the two energies over the logged hours."
)


def _irradiance(test: Test) -> str:
    rig, config = test.rig, test.campaign.config
    if rig.incident != "modelled":
        return {
            "plane": "$G$ was measured in the collector's plane."
            if test.campaign.collector.flat
            else "$G$ was measured in one plane, and does not describe what the curved surface receives.",
            "absorber_mean": "The measured irradiance was taken as the mean over the absorber.",
            "facets": r"The incident power $AG$ is $\sum A_k I_k$, from the irradiance $I_k$ measured on each facet.",
            "beam": "$G$ is the beam irradiance on the aperture.",
            None: "The irradiance was not measured, so there is no efficiency.",
        }[rig.incident]
    sky = "the sky of Perez et al. 1990" if config.sky_model == "perez" else "an isotropic sky"
    albedo = f"an assumed albedo of {USUAL_ALBEDO:g}" if config.albedo is None else f"an albedo of {config.albedo:g}"
    return sentences(
        f"The incident power $AG$ was modelled over the collector's surface, with {sky}, {albedo} and the sun's",
        "position after Reda and Andreas 2004.",
        "Global horizontal irradiance was split into beam and diffuse after Erbs et al. 1982."
        * (not rig.has("dni", "dhi")),
    )


def _further(db: Connection, test: Test) -> str:
    rates, hours = test.stored.flow_rates, records.of_campaign(db, ThermalHourRecord, test.campaign.name)
    texts = []
    if any(rate.measured_pressure_drop_pa is not None for rate in rates):
        texts.append("The pressure drop is the mean reading while the pump ran.")
        if any(rate.pressure_drop_pa for rate in rates):
            texts.append(
                r"The pipe model is $\Delta p = (f\,l/d + k)\,\rho V^2/2$ for a straight pipe, with Darcy's friction "
                "factor $f$ (Noghrehabadi et al. 2016)."
            )
    if any(hour.loss_from_temperatures_w_m2_k is not None for hour in hours):
        texts.append(
            "$U_L$ from temperatures counts conduction through the insulation, radiation from plate to cover, and wind "
            "and radiation at the cover (Armenta-Déu 2023). It leaves out convection between plate and cover."
        )
    if any(hour.loss_from_balance_w_m2_k is not None for hour in hours):
        texts.append("$U_L$ from the heat balance follows from the measured gain and the stated optics.")
    return sentences(*texts)


def _uncertainty(subject: Subject) -> str:
    of_fits = (
        "It was propagated through each fit, and combined with the scatter of the points. The 95 % interval of a "
        "curve's parameter uses Student's $t$ with Welch–Satterthwaite degrees of freedom. It describes the test as it "
        "was run, and does not include a repeat in other weather."
    )
    return sentences(
        "Uncertainties follow the GUM. Each instrument has one error that is common to all its readings.",
        of_fits if any(result.curve for result in subject.results) else "",
        "Error bars on single points are 1.96 standard uncertainties.",
    )


def _assumed_instruments(test: Test) -> str:
    assumed = [quantity_of(instrument).lower() for instrument in test.rig.instruments if instrument.is_assumed]
    return f"A typical uncertainty was assumed for: {', '.join(assumed)}." if assumed else ""


def _cautions(subject: Subject, names_study: bool) -> list[str]:
    """Return a list item for each warning on the results, and for each stretch of data that the user excluded."""
    entries = [
        (sentence(text), tag_text(result.tags))
        for result in subject.results
        for text in warnings_among([*filter(None, [result.standing.set_apart]), *result.standing.notes])
    ]
    for test in subject.tests:
        for span in test.campaign.config.exclude:
            times = f"{span.start:%Y-%m-%d %H:%M} to {span.end:%Y-%m-%d %H:%M}"
            entries.append((f"The data from {times} were excluded: {span.reason}", tag_text(test.tags)))
    lines, study = [], f"{subject.study}: " if names_study and subject.study else ""
    for group in grouped(entries, [text for text, _ in entries]):
        whose = "all results" if len(group) == len(subject.results) > 1 else "; ".join(name for _, name in group)
        lines.append(f"- *{markdown_text(study + whose)}:* {markdown_text(group[0][0])}")
    cautions = caution_notes(subject.effects.effects) if subject.effects else []
    return lines + [f"- {markdown_text(study + caution)}" for caution in cautions]
