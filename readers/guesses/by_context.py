"""What a table's columns show together: whether it is the log of a collector, or of the weather or a room."""

from ...schemas.diagnostics import warning
from ..cells.vocabulary import has_meaning, symbols_matching
from ..inspection import Trace
from .by_name import FLOW, Meaning

_ENDS = ("t_in", "t_out")


def shows_a_loop(meanings: list[tuple[Meaning | None, Trace]]) -> bool:
    """Return whether the names show that a fluid passes through something: by a flow, an inlet or an outlet.

    One plain name is enough. So are two weak ones that form a pair, except at a weather station, where `Temp In` and
    `Temp Out` are indoors and outdoors.
    """
    named = [(meaning, trace) for meaning, trace in meanings if meaning]
    if any(meaning.channel in (FLOW, *_ENDS) and not meaning.is_weak for meaning, _ in named):
        return True
    channels = {meaning.channel for meaning, _ in named}
    # Of Ti and Te, or of Ta and Tu, one is the outlet.
    symbols = [meaning.channel for meaning, trace in named if symbols_matching(trace.words)]
    has_rivals = "t_in" in symbols and max(symbols.count("t_in"), symbols.count("t_amb")) > 1
    has_pair = has_rivals or len(channels & {*_ENDS, "delta_t"}) > 1
    is_climate = "humidity" in channels and not channels & {"irradiance", "ghi", "dni"}
    return has_pair and not is_climate and not _records_weather(meanings)


def without_loop(meanings: list[tuple[Meaning | None, Trace]]) -> list[tuple[Meaning | None, Trace]]:
    """Drop the meanings that only a loop would support. At a weather station, `Temp Out` is the ambient air."""
    is_outdoors = _records_weather(meanings)

    def reconsider(meaning: Meaning | None, trace: Trace) -> Meaning | None:
        if meaning is None or not meaning.is_weak:
            return meaning
        if is_outdoors and meaning.channel == "t_out" and "out" in trace.words:
            return Meaning("t_amb", warning("guess_air_elsewhere"), 1)
        return None

    return [(reconsider(meaning, trace), trace) for meaning, trace in meanings]


def _records_weather(meanings: list[tuple[Meaning | None, Trace]]) -> bool:
    return any(has_meaning(trace.words, "weather") for _, trace in meanings)
