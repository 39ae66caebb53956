"""Where the pyranometer was. A curved collector has no plane, so its irradiance must come from the horizontal."""

from dataclasses import replace

import numpy as np

from ...analytics.physics.shapes import curved
from ...analytics.physics.sun import sun_position
from ...readers.cells.vocabulary import has_meaning
from ...readers.inspection import Trace
from ...schemas.channels import DARK_W_M2
from ...schemas.collectors import Collector, Site
from .draft_text import MARK, Logger

_QUESTION = "where was the pyranometer?"
# The clearest sky passes under 90 % of the 1,361 W/m² that arrive above the atmosphere.
_CLEAREST_W_M2 = 0.9 * 1361
_TILTED = "name it irradiance. A flat collector in that plane is then ranked, but a curved one is not."
_ABSORBER_MEAN = (
    '# If the column is the mean over the curved absorber, name it irradiance and set incident = "absorber_mean".'
)
_MOVED = (
    "# If it was horizontal for the curved collector and tilted for the flat one, give its column both as ghi and as",
    "# irradiance, and add a column incident to the table of runs, with modelled for curved and plane for flat.",
)


def _gives_horizontal(loggers: list[Logger]) -> bool:
    channels = {guess.channel for logger in loggers for guess in logger.guesses}
    return "ghi" in channels or {"dni", "dhi"} <= channels


def needs_modelled_setting(loggers: list[Logger]) -> bool:
    """Tell whether a plane's irradiance would be preferred to the horizontal, which a curved collector needs."""
    channels = {guess.channel for logger in loggers for guess in logger.guesses}
    has_plane = "irradiance" in channels or {"irradiance_beam", "irradiance_diffuse"} <= channels
    return has_plane and _gives_horizontal(loggers)


def ask_about_pyranometer(loggers: list[Logger], site: Site | None, beside_flat: bool = False) -> None:
    """Draft a lone pyranometer as level, unless its heading or readings deny it, and mark that as a question."""
    if _gives_horizontal(loggers):
        return
    for logger in loggers:
        for at, guess in enumerate(logger.guesses):
            if guess.channel != "irradiance":
                continue
            if reason := _why_not_level(guess.trace, site):
                doubt = f"{_QUESTION} {reason}, so it is assumed to be tilted, and a curved collector is not ranked"
                channel, comments = "irradiance", ["# If it was horizontal, name it ghi."]
            else:
                doubt = (
                    f"{_QUESTION} It is assumed to be horizontal, and the irradiance on each collector is modelled "
                    "from it"
                )
                channel, comments = "ghi", [f"# If it was tilted, {_TILTED}"]
            logger.guesses[at] = replace(guess, channel=channel, doubts=[doubt, *guess.doubts])
            logger.comments[channel] = [*comments, *(_MOVED if beside_flat else [_ABSORBER_MEAN])]


def ask_if_curved(loggers: list[Logger]) -> None:
    """Mark the irradiance of a draft whose collector is still open, and may be a curved one."""
    for guess in (guess for logger in loggers for guess in logger.guesses if guess.channel == "irradiance"):
        guess.doubts.append(
            f"if the collector is curved, {_QUESTION} Name it ghi if it was horizontal. Otherwise the result is not "
            "ranked"
        )


def _why_not_level(trace: Trace, site: Site | None) -> str | None:
    if has_meaning(trace.words, "tilted"):
        return "Its heading names a plane"
    rows = trace.rows.drop_nulls("time")
    daylight = rows["value"].filter(rows["value"] > DARK_W_M2).to_numpy()
    if site is None or site.latitude is None or not len(daylight):
        return None
    # The highest sun of any logged day makes the test independent of the logger's clock and zone.
    days_s = rows["time"].dt.truncate("1d").dt.epoch("s").unique().to_numpy()
    highest = sun_position((days_s[:, None] + np.arange(0.0, 86400, 1800)).ravel(), site).up.max()
    is_too_bright = np.quantile(daylight, 0.8) > _CLEAREST_W_M2 * highest
    return "It reads more than a horizontal pyranometer can at this site and season" if is_too_bright else None


def modelling_needs(loggers: list[Logger], site: Site | None, collectors: dict[str, Collector]) -> list[str]:
    """Return a marked line for each thing that lab.toml lacks for modelling the irradiance on these collectors."""
    if not _gives_horizontal(loggers):
        return []
    needs = ["the site's latitude, longitude and timezone"] if site and None in (site.latitude, site.timezone) else []
    needs += [
        f"the dimensions of {name}, such as diameter_m"
        for name, collector in collectors.items()
        if not collector.flat and curved(collector, 0, 180, 0) is None
    ]
    return [f"# {MARK}: to model the irradiance, lab.toml needs {need}." for need in needs]
