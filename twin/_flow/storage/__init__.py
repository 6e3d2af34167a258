"""What the well and its sewer store at each level, learned from how the fills and the drawdowns bend.

The level alone cannot give a volume, so each slice's storage is a multiple of its drawn volume, and that multiple is 1
in the anchor: below the stated inlet, or else in the lowest, straight part of the working band.
"""

from twin._flow.observation import Observation
from twin._flow.pump_model import PumpModel
from twin._flow.storage.above_band import learn_above_band
from twin._flow.storage.in_band import learn_band
from twin._flow.storage.memory import Storage, with_storage
from twin._flow.volume_trace import measures_volume
from twin._model.station import WetWell

__all__ = ["Storage", "learn_storage", "with_storage"]


def learn_storage(drawn: WetWell, seen: Observation, model: PumpModel, storage: Storage) -> None:
    """Add today's passes to `storage`. `seen` was observed with it."""
    varies = any(pump.variable_speed for pump in seen.station.pumps)
    if seen.slopes is None or seen.level is None or varies or not measures_volume(drawn):
        return
    learn_band(drawn, seen, model, storage)
    learn_above_band(drawn, seen, model, storage)
