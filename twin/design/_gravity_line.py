"""A gravity line as it is surveyed, and one link of it as it is laid. Heights are above any one datum."""

from dataclasses import dataclass

from twin._base.arrays import Floats
from twin.calculation import require, require_positive
from twin.design.manning import design_fill, least_velocity_m_s, slope_range
from twin.design.sewer_costs import Pumping, SewerCosts


@dataclass(frozen=True, kw_only=True)
class Link:
    """From one manhole to the next. `ground_m` is at its lower end, and `diameter_m` fixes its bore."""

    id: str
    length_m: float
    flow_m3_s: float
    ground_m: float
    diameter_m: float | None = None


@dataclass(frozen=True, kw_only=True)
class GravityLine:
    """`ground_m` is at the first manhole. Where `max_fill` or `min_velocity_m_s` is None, it goes by the bore."""

    ground_m: float
    links: tuple[Link, ...]
    costs: SewerCosts
    pumping: Pumping | None = None
    name: str | None = None
    diameters_m: tuple[float, ...] = tuple(mm / 1000 for mm in range(150, 2001, 50))
    manning_n: float = 0.013
    cover_m: float = 1.0
    max_depth_m: float | None = None
    max_fill: float | None = None
    min_velocity_m_s: float | None = None
    max_velocity_m_s: float = 3.5
    trench_width_m: float = 1.0
    trench_clearance_m: float = 0.4

    def __post_init__(self) -> None:
        require(bool(self.links and self.diameters_m), "a line needs at least one link, and a bore to choose")
        require_positive(
            length_of_each_link=min(link.length_m for link in self.links), trench_width=self.trench_width_m
        )
        require(self.cover_m >= 0, "the cover must not be negative")
        require((self.min_velocity_m_s or 0) <= self.max_velocity_m_s, "the least velocity is above the greatest")

    def most_fill(self, diameter_m: float) -> float:
        return self.max_fill or design_fill(diameter_m)

    def least_m_s(self, diameter_m: float) -> float:
        return self.min_velocity_m_s or least_velocity_m_s(diameter_m)

    def falls_m(self, link: Link, diameter_m: float) -> tuple[float, float] | None:
        """The least and greatest fall at which this bore carries the link's flow. None if there is none."""
        slopes = slope_range(
            link.flow_m3_s,
            diameter_m,
            self.manning_n,
            most_fill=self.most_fill(diameter_m),
            least_m_s=self.least_m_s(diameter_m),
            most_m_s=self.max_velocity_m_s,
        )
        return slopes and (slopes[0] * link.length_m, slopes[1] * link.length_m)

    def link_costs(
        self, link: Link, diameter_m: float, upper_m: Floats, lower_m: Floats
    ) -> tuple[float, Floats, Floats, Floats]:
        """Its pipe, earthwork, shoring and upper manhole, at each pair of depths to the invert."""
        width_m = max(self.trench_width_m, diameter_m + self.trench_clearance_m)
        return (
            self.costs.of_pipe(link.length_m, diameter_m),
            self.costs.of_earthwork(link.length_m, width_m, upper_m, lower_m),
            self.costs.of_shoring(link.length_m, upper_m, lower_m),
            self.costs.of_manhole(upper_m),
        )

    def end_cost(self, depth_m: Floats) -> Floats:
        """The last manhole, and any pumping from that depth."""
        pumping = self.pumping.of_all(self.links[-1].flow_m3_s, depth_m) if self.pumping else 0.0
        return self.costs.of_manhole(depth_m) + pumping


@dataclass(frozen=True, kw_only=True)
class Laid:
    """The depths are from the ground to the invert."""

    link: Link
    diameter_m: float
    upper_depth_m: float
    lower_depth_m: float
    fall_m: float


@dataclass(frozen=True, kw_only=True)
class Layout:
    """`thinned_m` is 0 where the search was exact, and else the most by which depths taken as equal differed."""

    links: tuple[Laid, ...]
    cost: float
    thinned_m: float = 0.0
