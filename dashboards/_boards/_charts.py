"""Charts over time. A station's limits differ from the next one's, so they come as lines of the query."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from grafana_foundation_sdk.builders import common as options
from grafana_foundation_sdk.builders import timeseries
from grafana_foundation_sdk.models import common

from dashboards._boards import _style as style
from dashboards._boards._style import GREY, MEASURED
from dashboards._infinity import IN_RANGE, OF_STATION, ColumnType, query
from twin.figures import Figure

NOTHING = "Nothing in this range, unless the top line shows trouble"


@dataclass(frozen=True)
class Line:
    key: str
    name: str
    settings: Mapping[str, object] = field(default_factory=dict)


def line(key: str, name: str, colour: str | None = MEASURED) -> Line:
    """With no colour, each pump has its own."""
    return Line(key, name, {"color": style.fixed(colour).build() if colour else None})


def reference(key: str, name: str, colour: str = GREY) -> Line:
    """A set point, design value or limit."""
    dashed = {"custom.lineStyle": {"fill": "dash", "dash": [8, 6]}, "custom.lineWidth": 1, "custom.showPoints": "never"}
    return Line(key, name, {"color": style.fixed(colour).build()} | dashed)


def band(low: tuple[str, str], high: tuple[str, str], *, edge: int = 0) -> tuple[Line, Line]:
    """The area between two figures, each a key and a name."""
    faint = {"color": style.fixed(MEASURED).build(), "custom.lineWidth": edge}
    return Line(*low, faint), Line(*high, faint | {"custom.fillBelowTo": low[1], "custom.fillOpacity": 20})


def over_time(route: str, params: Mapping[str, str], lines: Sequence[Line], *, by_pump: bool) -> style.Target:
    columns: list[tuple[str, str, ColumnType]] = [("time", "time", "timestamp")]
    if by_pump:
        columns.append(("pump", "pump", "string"))
    columns += [(each.key, each.name, "number") for each in lines]
    return style.Target(query(route, columns, {**params, **IN_RANGE}, format="timeseries"))


def chart(
    title: str,
    description: str,
    route: str,
    params: Mapping[str, str],
    symbol: str,
    lines: Sequence[Line],
    *,
    decimals: int = 1,
    by_pump: bool = False,
    from_zero: bool = True,
) -> timeseries.Panel:
    """Stepped, since each figure holds for its day, hour or step."""
    legend = options.VizLegendOptions().show_legend(True).display_mode(common.LegendDisplayMode.LIST)
    panel = (
        timeseries.Panel()
        .title(title)
        .description(description)
        .datasource(style.SOURCE)
        .with_target(over_time(route, params, lines, by_pump=by_pump))
        .unit(style.unit(symbol))
        .decimals(decimals)
        .no_value(NOTHING)
        .thresholds(style.thresholds(style.CLEAR))
        .line_interpolation(common.LineInterpolation.STEP_AFTER)
        .line_width(2)
        .show_points(common.VisibilityMode.NEVER)
        .span_nulls(False)
        .legend(legend.placement(common.LegendPlacement.BOTTOM))
        .tooltip(options.VizTooltipOptions().mode(common.TooltipDisplayMode.MULTI).sort(common.SortOrder.DESCENDING))
    )
    if from_zero:
        panel.axis_soft_min(0)
    for each in lines:
        panel.override_by_name(each.name, style.properties({"noValue": style.NOT_KNOWN, **each.settings}))
    return panel


def daily_chart(
    title: str,
    description: str,
    figure: Figure,
    lines: Sequence[Line],
    *,
    of: Mapping[str, str] = OF_STATION,
    symbol: str = "",
    decimals: int | None = None,
    from_zero: bool = True,
) -> timeseries.Panel:
    """A chart of a daily figure, whose row gives the route and the unit. `symbol` is for a figure that has no unit."""
    is_of_pump = figure.owner == "pump"
    return chart(
        title,
        description,
        "panels/pump-days" if is_of_pump else "panels/days",
        of,
        figure.unit.replace("m3", "m³") or symbol,
        lines,
        decimals=next(each for each in (decimals, figure.digits, 1) if each is not None),
        by_pump=is_of_pump and of is OF_STATION,
        from_zero=from_zero,
    )
