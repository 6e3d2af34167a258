"""How long sewage stands in the mains, and the sulfide that may form."""

from grafana_foundation_sdk.builders import text as text_panel
from grafana_foundation_sdk.models import dashboard
from grafana_foundation_sdk.models.text import TextMode

from dashboards._boards._charts import band, daily_chart, line, reference
from dashboards._boards._frame import board, why_missing
from dashboards._boards._style import CLEAR, CRITICAL, PLAIN, WARNING
from dashboards._boards._tables import STATION_ID, badge, number, sentence, station_name, table
from dashboards._infinity import IN_RANGE, OF_STATION
from twin.figures import STATION_FIGURES
from twin.sulfide import GAS_NOTE

# A panel may be shared or viewed alone, and a description shows only on hovering. So its title warns too.
_NOT_FOR_ENTRY = "not an entry-safety reading"
_CORROSION = {
    "negligible": ("Negligible", CLEAR),
    "minor": ("Minor", CLEAR),
    "moderate": ("Moderate", CLEAR),
    "severe": ("Severe", WARNING),
}


def build() -> dashboard.Dashboard:
    note = (
        text_panel.Panel()
        .title("Before anyone enters")
        .description("This holds for every figure on the dashboard, modelled or measured.")
        .mode(TextMode.MARKDOWN)
        .content(f"**{GAS_NOTE}** Sulfide is modelled, and the published models differ widely.")
    )
    retention = daily_chart(
        "Retention in the main",
        "How long the sewage that left the main each day had been in it: the mean by flow, and the longest. Design is "
        "the mean at the design inflow.",
        STATION_FIGURES["retention_mean_h"],
        [
            line("retention_mean_h", "Mean"),
            line("retention_max_h", "Longest", "purple"),
            reference("design_retention_h", "Design"),
            reference("retention_limit_h", "Limit", CRITICAL),
        ],
    )
    sulfide = daily_chart(
        f"Sulfide at the outlet (modelled; {_NOT_FOR_ENTRY})",
        f"Each day's mean by flow, with the range of the published models. {GAS_NOTE}",
        STATION_FIGURES["sulfide_mg_l"],
        [
            line("sulfide_mg_l", "Central estimate"),
            *band(("sulfide_low_mg_l", "Range, low"), ("sulfide_high_mg_l", "Range, high")),
            reference("sulfide_limit_mg_l", "Limit", CRITICAL),
        ],
        decimals=2,
    )
    gas = daily_chart(
        f"Measured H₂S ({_NOT_FOR_ENTRY})",
        f"Each day's mean and peak in the air. Only the limit shows at a station with no h2s signal. {GAS_NOTE}",
        STATION_FIGURES["h2s_mean_ppm"],
        [
            line("h2s_mean_ppm", "Mean"),
            line("h2s_max_ppm", "Peak", "purple"),
            reference("h2s_limit_ppm", "Limit", CRITICAL),
        ],
    )
    missing = why_missing(OF_STATION, "retention_mean_h", "design_retention_h", "sulfide_mg_l", "h2s_max_ppm")
    worst = table(
        f"Worst mains (modelled; {_NOT_FOR_ENTRY})",
        "The fleet's 50 mains that form the most sulfide, over the last seven days of the range. What arrives from "
        f"upstream is not added. Amber marks the default limits, 2 mg/L and 8 h. {GAS_NOTE}",
        "panels/mains",
        IN_RANGE | {"limit": "50"},
        [
            station_name("sulfide"),
            number("load_kg_per_day", "Load a day", "kg", 2),
            number("sulfide_mg_l", "Sulfide", "mg/L", 2, (PLAIN, {2: WARNING})),
            number("sulfide_low_mg_l", "Range, low", "mg/L", 2),
            number("sulfide_high_mg_l", "Range, high", "mg/L", 2),
            number("retention_max_h", "Longest retention", "h", 1, (PLAIN, {8: WARNING})),
            badge("corrosion_band", "Corrosion", _CORROSION),
            sentence("note", "Note"),
            STATION_ID,
        ],
    )
    return board(
        "sulfide",
        f"Retention and sulfide at one station, and the fleet's worst mains. {GAS_NOTE}",
        [
            (3, [(note, 24)]),
            (9, [(retention, 12), (sulfide, 12)]),
            (12, [(worst, 24)]),
            (8, [(gas, 12), (missing, 12)]),
        ],
        about="station",
        since="30d",
        refresh="15m",
        console_page="stations/${station:percentencode}?from=${__from}&to=${__to}",
    )
