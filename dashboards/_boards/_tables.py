"""Tables, and the columns that several have."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from grafana_foundation_sdk.builders import table as builders

from dashboards._boards import _style as style
from dashboards._boards._style import CLEAR, CRITICAL, PLAIN, UNKNOWN, WARNING
from dashboards._infinity import ColumnType, query


@dataclass(frozen=True)
class Column:
    key: str
    name: str
    type: ColumnType
    settings: Mapping[str, object] = field(default_factory=dict)


def text(key: str, name: str, width: int | None = None, link: tuple[str, str] | None = None) -> Column:
    """`link` is a title and a URL."""
    links = [{"title": link[0], "url": link[1]}] if link else None
    return Column(key, name, "string", {"unit": "string", "custom.width": width, "links": links})


def sentence(key: str, name: str) -> Column:
    # Later Grafanas moved the wrapping switch out of the cell's options. Each ignores the other's.
    wrapped = {"custom.cellOptions": {"type": "auto", "wrapText": True}, "custom.wrapText": True}
    return Column(key, name, "string", {"unit": "string", "custom.minWidth": 220, "custom.inspect": True} | wrapped)


def for_links(key: str) -> Column:
    """Hidden, by the older setting and by the newer. It must come last, or older tables lose their links."""
    return Column(key, key, "string", {"unit": "string", "custom.hidden": True, "custom.hideFrom.viz": True})


def number(
    key: str, name: str, symbol: str, decimals: int, colours: tuple[str, Mapping[float, str]] | None = None
) -> Column:
    """`colours` are the lowest values' colour, and the thresholds above it."""
    settings: dict[str, object] = {"unit": style.unit(symbol), "decimals": decimals, "custom.width": _fit(name)}
    if colours:
        settings |= {"thresholds": style.thresholds(*colours).build(), "custom.cellOptions": {"type": "color-text"}}
    return Column(key, name, "number", settings)


def moment(key: str, name: str) -> Column:
    return Column(key, name, "timestamp", {"unit": "dateTimeFromNow", "custom.width": 135})


def badge(key: str, name: str, meanings: Mapping[str, tuple[str, str]], width: int = 100) -> Column:
    settings = {
        "mappings": [style.words(meanings)],
        "thresholds": style.thresholds(CLEAR).build(),
        "custom.cellOptions": {"type": "color-background", "mode": "basic"},
        "custom.width": width,
    }
    return Column(key, name, "string", settings)


def table(
    title: str, description: str, route: str, params: Mapping[str, str], columns: Sequence[Column]
) -> builders.Panel:
    """The route always has a row, so an empty table can only mean that the query failed."""
    panel = (
        builders.Panel()
        .title(title)
        .description(description)
        .datasource(style.SOURCE)
        .with_target(style.Target(query(route, [(each.key, each.name, each.type) for each in columns], params)))
        .with_transformation(style.in_order([each.name for each in columns]))
        .no_value(style.NO_ANSWER)
        .thresholds(style.thresholds(PLAIN))
        .color_scheme(style.by_thresholds())
    )
    for column in columns:
        # A null cell would otherwise show the text that is meant for an empty table.
        panel.override_by_name(column.name, style.properties({"noValue": " ", **column.settings}))
    return panel


def station_link(board: str = "station") -> tuple[str, str]:
    url = f"/d/wetwell-{board}?var-station=${{__data.fields.station:percentencode}}&${{__url_time_range}}"
    return "Open this station", url


def station_name(board: str = "station") -> Column:
    return text("station_name", "Station", 160, station_link(board))


def _fit(heading: str) -> int:
    return max(90, 8 * len(heading) + 30)


STATION_ID = for_links("station")
LAST_READING = moment("last_reading_at", "Last reading")
TO_OVERFLOW = number("time_to_overflow_min", "Overflows in", "min", 0, (CRITICAL, {60: WARNING, 240: PLAIN}))
LEVEL = number("level_m", "Level", "m", 2)
STATE = badge(
    "condition",
    "State",
    {
        "critical": ("Critical", CRITICAL),
        "warning": ("Warning", WARNING),
        "silent": ("Silent", UNKNOWN),
        "error": ("Twin failed", UNKNOWN),
        "no_data": ("No data", style.GREY),
        "pending": ("Pending", style.GREY),
        "not_judged": ("Not judged", style.GREY),
        "no_high_level": ("Pumps OK", CLEAR),
        "ok": ("OK", CLEAR),
    },
)
CONDITION = (
    STATE,
    TO_OVERFLOW,
    number("open_alarms", "Alarms", "", 0),
    LEVEL,
    number("inflow_lps", "Inflow", "L/s", 1),
    text("running", "Running", 90),
    LAST_READING,
    sentence("note", "Why"),
)
