"""Reads again the messages that were refused because they were nobody's."""

from collections.abc import Mapping
from dataclasses import dataclass

from ingest.payloads import Batch, Decoder
from services.store import Store
from twin import Station


@dataclass(kw_only=True)
class Replayed:
    """`messages` found their station, and `still_unknown` did not. `stored` counts readings new or changed."""

    messages: int = 0
    stored: int = 0
    still_unknown: int = 0


def replay_rejects(store: Store, stations: Mapping[str, Station]) -> Replayed:
    """Each keeps its first time of arrival, so doing this twice, or being cut short, stores nothing twice."""
    decoder, replayed = Decoder(live=False), Replayed()
    for page in store.rejects.unclaimed():
        batch, claimed = Batch(), []
        for reject_id, message in page.items():
            read = decoder.decode([message], stations)
            batch.readings.extend(read.readings)
            batch.mistimed.extend(read.mistimed)
            if any(reject.station is None for reject in read.rejects):
                replayed.still_unknown += 1
            else:
                batch.rejects += read.rejects
                claimed.append(reject_id)
        # Readings first, so that none is lost; the new rejects last, so that they push out none that is waiting.
        rejects, batch.rejects = batch.rejects, []
        replayed.stored += store.add_batch(batch)
        store.rejects.replace(claimed, rejects)
        replayed.messages += len(claimed)
    return replayed
