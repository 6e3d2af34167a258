"""`wetwell infiltration`, on daily volumes and a shared gauge that is read once a day."""

import datetime as dt
import re

import pytest

from ingest import InputError
from services.cli._offline.infiltration import infiltration
from tests.support.catchments import daily_rain_mm, dry_inflow_m3, rain_inflow_m3

DAYS = 70


@pytest.mark.slow
def test_daily_volumes_are_ranked_through_the_model(tmp_path, capsys):
    def write(name, heading, values):
        rows = (f"{dt.date(2026, 4, 1) + dt.timedelta(days=n)},{value:.3f}\n" for n, value in enumerate(values))
        (tmp_path / f"{name}.csv").write_text(f"date,{heading}\n" + "".join(rows))

    rain = daily_rain_mm(DAYS)
    write("roof", "rain (in)", rain / 25.4)
    for seed, (id, m3_per_mm) in enumerate((("tight", 0.0), ("leaky", 8.0))):
        (tmp_path / f"{id}.toml").write_text(f'id = "{id}"\nrain_gauge = "roof"\npumps = [{{ id = "p1" }}]')
        write(id, "volume", dry_inflow_m3(DAYS, seed) + rain_inflow_m3(rain, m3_per_mm))
    infiltration(tmp_path, tmp_path, repaired=["leaky=2026-04-05"])
    table = capsys.readouterr().out
    value, low, high = map(float, re.search(r"\n1 +leaky +clear +(\S+) \((\S+) to (\S+)\)", table).groups())
    assert value == pytest.approx(8.0, rel=0.25)
    assert low < 8.0 < high
    assert re.search(r"\n- +tight +none", table)
    assert "before the repair of 2026-04-05, not known" in table
    with pytest.raises(InputError, match="there is no station 'leak'"):
        infiltration(tmp_path, tmp_path, repaired=["leak=2026-04-05"])
