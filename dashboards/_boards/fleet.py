"""Where to look first."""

from grafana_foundation_sdk.builders import common as options
from grafana_foundation_sdk.builders import geomap
from grafana_foundation_sdk.models import common, dashboard
from grafana_foundation_sdk.models.geomap import TooltipMode

from dashboards._boards import _style as style
from dashboards._boards._frame import board
from dashboards._boards._stats import Figure, figures
from dashboards._boards._style import CRITICAL, GREY, UNKNOWN, WARNING
from dashboards._boards._tables import (
    CONDITION,
    LAST_READING,
    LEVEL,
    STATION_ID,
    TO_OVERFLOW,
    sentence,
    station_link,
    station_name,
    table,
)
from dashboards._infinity import ColumnType, query


def build() -> dashboard.Dashboard:
    counts = figures(
        "Stations now",
        "Each station counts once, under its worst state. Not analysed: no reading yet, waiting for the twin, or the "
        "twin failed. Not judged: no alarm is open, but its signals could not show a failed pump. Pumps OK: it is not "
        "watched for a high level. The time range does not apply on this dashboard.",
        "panels/fleet/counts",
        {},
        [
            Figure("critical", "Critical", {1: CRITICAL}),
            Figure("warning", "Warning", {1: WARNING}),
            Figure("silent", "Silent", {1: UNKNOWN}),
            Figure("unknown", "Not analysed", {1: UNKNOWN}),
            Figure("not_judged", "Not judged"),
            Figure("no_high_level", "Pumps OK"),
            Figure("watched_ok", "OK"),
        ],
    )
    overflow = table(
        "Time to overflow",
        "Wells rising beyond their pumps' control, counted from the last reading at the recent rate of rise. Red under "
        "an hour, amber under four. A station whose file has no overflow_level cannot appear.",
        "panels/fleet/overflow",
        {},
        [station_name(), TO_OVERFLOW, LEVEL, LAST_READING, sentence("note", "Why"), STATION_ID],
    )
    silent = table(
        "Silent stations",
        "Readings are overdue by this station's own habit, or have never come. Its condition is unknown, not healthy.",
        "panels/fleet/silent",
        {},
        [station_name(), LAST_READING, sentence("note", "Why"), STATION_ID],
    )
    ranked = table(
        "Stations by urgency",
        "Soonest to overflow first; then critical, silent or failed, warning, not analysed or not judged, and OK. A "
        "blank is not known. Faults that are shelved or out of service still count here.",
        "panels/fleet",
        {},
        [station_name(), *CONDITION, STATION_ID],
    )
    unmapped = table(
        "Not on the map",
        "The stations whose files give no coordinates, most urgent first.",
        "panels/fleet/unmapped",
        {},
        [station_name(), sentence("note", "Why"), STATION_ID],
    )
    return board(
        "fleet",
        "Every station now, most urgent first.",
        [
            (4, [(counts, 24)]),
            (7, [(overflow, 14), (silent, 10)]),
            (14, [(ranked, 24)]),
            (14, [(_map(), 16), (unmapped, 8)]),
        ],
        about="fleet",
        since="24h",
        refresh="30s",
        console_page="stations",
    )


def _map() -> geomap.Panel:
    columns: list[tuple[str, str, ColumnType]] = [
        ("station_name", "Station", "string"),
        ("urgency", "Urgency", "number"),
        ("note", "Why", "string"),
        ("station", "station", "string"),
        ("latitude", "latitude", "number"),
        ("longitude", "longitude", "number"),
    ]
    names = [("OK", style.MEASURED), ("Not judged", GREY), ("Warning", WARNING), ("Unknown", UNKNOWN)]
    names.append(("Critical", CRITICAL))
    place = options.FrameGeometrySource().mode(common.FrameGeometrySourceMode.COORDS)
    marker = {
        "color": {"field": "Urgency", "fixed": GREY},
        "size": {"field": "Urgency", "fixed": 5, "min": 4, "max": 11},
        "symbol": {"mode": "fixed", "fixed": "img/icons/marker/circle.svg"},
        "opacity": 0.8,
    }
    markers = (
        options.MapLayerOptions()
        .type("markers")
        .name("Stations")
        .location(place.latitude("latitude").longitude("longitude"))
        .config({"style": marker, "showLegend": False})
        .tooltip(True)
    )
    title, url = station_link()
    return (
        geomap.Panel()
        .title("Map")
        .description(
            "The stations whose files give latitude and longitude. Red is critical, purple silent or failed, amber a "
            "warning, grey not analysed or not judged, and blue OK. Your browser fetches the background from "
            "OpenStreetMap."
        )
        .datasource(style.SOURCE)
        .with_target(style.Target(query("panels/fleet/map", columns)))
        .with_transformation(style.in_order([name for _, name, _ in columns]))
        .unit("none")
        .thresholds(style.thresholds(style.MEASURED, {step: colour for step, (_, colour) in enumerate(names) if step}))
        .color_scheme(style.by_thresholds())
        .view(geomap.MapViewConfig().id("fit").all_layers(True).padding(10).zoom(14))
        .controls(geomap.ControlsOptions().show_zoom(True).mouse_wheel_zoom(False).show_attribution(True))
        # The default is CARTO's, which many Grafanas show stamped "API KEY REQUIRED".
        .basemap(options.MapLayerOptions().type("osm-standard").name("Background"))
        .layers([markers])
        .tooltip(geomap.TooltipOptions().mode(TooltipMode.DETAILS))
        .override_by_name(
            "Urgency",
            style.properties({"min": 0, "max": 4, "mappings": [style.words({str(n): v for n, v in enumerate(names)})]}),
        )
        .override_by_name("Station", style.properties({"unit": "string", "links": [{"title": title, "url": url}]}))
        .override_by_name("station", style.properties({"unit": "string"}))
    )
