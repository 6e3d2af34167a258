"""What the drawings expect of each pipe, from the stations above it."""

from collections.abc import Sequence
from dataclasses import dataclass

from twin._base.errors import OutOfRangeError
from twin._sewer_tree.design_flow import design_pumps_running, running_share
from twin._sewer_tree.tree import Pipe


@dataclass(frozen=True, kw_only=True, slots=True)
class Design:
    """Sums over the stations upstream, of which one pump each runs. NaN where a station lacks the value."""

    stations: int
    inflow_m3_s: float
    pump_flow_m3_s: float
    held_m3: float

    @property
    def retention_s(self) -> float | None:
        """The mean age at the pipe's end is all the volume above it over the mean flow."""
        return self.held_m3 / self.inflow_m3_s if self.inflow_m3_s > 0 else None

    def pumps_running(self) -> int:
        """Raises OutOfRangeError with the reason where the method does not apply."""
        if not self.stations:
            raise OutOfRangeError("no station pumps through this pipe")
        if not self.inflow_m3_s + self.pump_flow_m3_s > 0:
            raise OutOfRangeError("needs design_inflow and a pump's design_flow at every station upstream")
        return design_pumps_running(self.stations, running_share(self.inflow_m3_s, self.pump_flow_m3_s))


def design_of(pipe: Pipe, branches: Sequence[Design]) -> Design:
    stations, nan = [each.station for each in pipe.connections], float("nan")
    flows = [max(filter(None, (pump.design_flow_m3_s for pump in each.pumps)), default=nan) for each in stations]
    count = len(stations) + sum(each.stations for each in branches)
    return Design(
        stations=count,
        inflow_m3_s=sum(each.design_inflow_m3_s or nan for each in stations) + sum(b.inflow_m3_s for b in branches),
        pump_flow_m3_s=sum(flows) + sum(each.pump_flow_m3_s for each in branches),
        held_m3=(pipe.volume_m3 if count else 0.0) + sum(each.held_m3 for each in branches),
    )
