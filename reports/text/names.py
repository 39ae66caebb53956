"""The names that people see for stored values: parameters, sources of uncertainty, skies and files' statuses."""

from collections.abc import Iterable, Sequence

SKY_NAMES = {"blue": "clear reference sky", "hazy": "hazy reference sky", "grey": "overcast reference sky"}
_SYMBOLS = {
    "fr_ta": "F_R(τα)",
    "fr_ul": "F_R·U_L",
    "eta0": "η0",
    "eta0b": "η0,b",
    "kd": "K_d",
    "light_lag": "response delay",
    "slow_share": "slow fraction",
    "time_constant": "time constant",
    "reduced_temperature": "reduced temperature",
}
_MEANINGS = {
    "fr_ta": "efficiency with the inlet at ambient temperature",
    "fr_ul": "heat loss coefficient on the inlet temperature",
    "eta0": "efficiency with the mean fluid temperature at ambient",
    "eta0b": "efficiency for beam irradiance, with the mean fluid temperature at ambient",
    "b0": "coefficient of the incidence angle modifier",
    "kd": "incidence angle modifier for diffuse irradiance",
    "a1": "heat loss coefficient",
    "a2": "temperature dependence of the heat loss",
    "a3": "wind dependence of the heat loss",
    "a4": "long-wave radiation loss to the sky",
    "a5": "effective heat capacity",
    "a6": "wind dependence of the peak efficiency",
    "a7": "wind dependence of the long-wave loss",
    "a8": "radiation loss",
    "light_lag": "delay of the useful gain after a change of irradiance",
    "slow_share": "part of the useful gain that arrives minutes later",
}
_SOURCES = {
    "t_in": "inlet temperature",
    "t_out": "outlet temperature",
    "t_amb": "ambient temperature",
    "t_tank": "tank temperature",
    "delta_t": "temperature rise",
    "flow": "flow rate",
    "sky_model": "sky model",
    "decomposition": "beam-diffuse split",
    "light between readings": "irradiance sampling",
    "shape of the modifier": "form of the modifier",
    "diffuse share": "diffuse fraction",
}
_SKIES = {"blue": "clear", "grey": "overcast"}
_FILE_STATUSES = {"landed": "imported", "stale": "outdated"}


def parameter_name(name: str) -> str:
    """Return a parameter's symbol as the field writes it, such as F_R(τα) for `fr_ta`."""
    return _SYMBOLS.get(name, name)


def parameter_with_unit(name: str, unit: str | None) -> str:
    return f"{parameter_name(name)}, {unit}" if unit else parameter_name(name)


def parameter_legend(names: Iterable[str]) -> list[str]:
    """Return a note that explains these parameters and gives their stored names, or no note if none needs it."""
    wanted = set(names)
    meanings = [
        f"{_SYMBOLS[name]} ({name}): {meaning}" if name in _SYMBOLS else f"{name}: {meaning}"
        for name, meaning in _MEANINGS.items()
        if name in wanted
    ]
    return [f"{'; '.join(meanings)}."] if meanings else []


def source_name(source: str) -> str:
    """Return a source of uncertainty in the table `budget` in plain words."""
    if source.startswith("prior on "):
        return f"assumed {parameter_name(source.removeprefix('prior on '))}"
    return _SOURCES.get(source, source)


def sky_name(sky: str) -> str:
    return _SKIES.get(sky, sky)


def file_status_name(status: str) -> str:
    return _FILE_STATUSES.get(status, status)


def joined(words: Sequence[str], last_joint: str = "and") -> str:
    """Return the words as a list in a sentence: "a, b and c"."""
    return f" {last_joint} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
