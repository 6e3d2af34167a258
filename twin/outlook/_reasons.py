"""Why something cannot be said of the hours ahead, and what stands in for it."""

from twin._model.station import WetWell

NO_PROSPECT = "the twin has not yet worked on any readings of this station"
NO_INFLOW = "needs a measured inflow, or design_inflow"
ON_ROUNDS = "rounds show no peaks, so a typical day and storm stand in, and the chance of a spill is rough"
WELL_ALONE = "no high level has yet shown what the sewer stores up to the overflow, so the well may hold for longer"


def well_lacks(well: WetWell, *levels: str) -> str:
    """What the station file must add for the well to have a shape and these levels. Empty if nothing."""
    missing = [] if well.has_shape else ["the well's shape (wet_well.diameter, area, areas or volumes)"]
    missing += [f"wet_well.{name}_level" for name in levels if getattr(well, f"{name}_level_m") is None]
    return f"needs {' and '.join(missing)}" if missing else ""
