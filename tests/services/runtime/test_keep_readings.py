import datetime as dt

import pytest

from services._runtime.service import Service, Settings
from tests.support import wait_for
from tests.support.results import add, at, recompute, status, step

pytestmark = pytest.mark.slow


def test_the_service_deletes_only_what_is_older_than_it_is_told_to_keep(store, db_url, tmp_path):
    add(store, (0, 1.0), (30, 2.0), (24 * 5, 3.0))
    recompute(store, [*map(step, range(5)), step(5, status=status(24 * 5))])
    days = (dt.datetime.now(dt.UTC) - at(24 * 4 + 1)).days
    with Service(Settings(stations=tmp_path, db=db_url, only="twin", keep_readings_days=days)):
        wait_for(lambda: store.record("mill").readings("level") == [(at(24 * 5), 3.0)])
    assert len(store.results.days("mill")) == 6
