"""What may be quoted of a test whose data hold an efficiency, but no slope."""

from dataclasses import dataclass, replace

from ..statistics.error_propagation import Estimate
from ..statistics.roots import root
from .like_for_like import Standing, on_bases


@dataclass(frozen=True)
class OnePoint:
    """On the result's own area."""

    teq: float
    efficiency: Estimate
    _line: Standing

    @property
    def temperature_basis(self) -> str | None:
        return self._line.temperature_basis

    def near(self, teq: float) -> Estimate | None:
        """Return the efficiency at a Teq within the tested range.

        The prior's slope carries it there, and widens its interval.
        """
        return None if self._line.extrapolated(teq) else self._line.at(teq)


def one_point(standing: Standing, basis: str) -> OnePoint | None:
    result, curve = standing.result, standing.result.one_point
    if curve is None:
        return None
    curves = dict.fromkeys(("inlet", "mean") if result.net_of_tank else ("mean",), curve)
    line = on_bases(replace(result, curves=curves, no_curve=None), result.area_basis, basis)
    if line.unsound:
        return None
    efficiency = curve.estimate.single(lambda values: values["c0"] - values["c1"] * values["x"])
    teq = root(lambda teq: line.at_teq(curve.estimate.values, teq) - efficiency.value, -1, 1)
    return None if teq is None else OnePoint(teq, efficiency, line)


def quoted(standing: Standing, teq: float, basis: str) -> Estimate | None:
    """Return a result's efficiency at a Teq, if it has one there."""
    if standing.curve:
        return standing.at(teq)
    point = one_point(standing, basis)
    return point.near(teq) if point else None
