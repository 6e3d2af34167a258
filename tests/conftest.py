from collections import Counter

import pytest
from hypothesis import HealthCheck, settings

from tests.support import Mosquitto, Postgres, Timescale

# The same examples on every run, and no verdict that depends on how busy the machine is.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

_SERVERS = {"mosquitto", "postgres", "timescale"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Whatever takes a server from these fixtures is slow, without a mark of its own."""
    for item in items:
        back_end = item.callspec.params.get("any_db_url") if hasattr(item, "callspec") else None
        if _SERVERS & {*item.fixturenames, back_end}:
            item.add_marker(pytest.mark.slow)


def pytest_terminal_summary(terminalreporter):
    """One missing server skips dozens of tests, so the reasons are counted on one line."""
    skipped = terminalreporter.stats.get("skipped", [])
    if reasons := Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped):
        told = "; ".join(f"{count} because {reason}" for reason, count in reasons.most_common())
        terminalreporter.write_line(f"Skipped: {told}", yellow=True)


@pytest.fixture
def mosquitto(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("mosquitto")) as broker:
        yield broker


@pytest.fixture(scope="session")
def postgres():
    """Shared. A test that stops its server starts one of its own: `with Postgres() as server`."""
    with Postgres() as server:
        yield server


@pytest.fixture(scope="session")
def timescale():
    with Timescale() as server:
        yield server


@pytest.fixture
def postgres_url(postgres):
    yield (url := postgres.new_database())
    postgres.drop_database(url)


@pytest.fixture
def timescale_url(timescale):
    yield (url := timescale.new_database())
    timescale.drop_database(url)


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path}/wetwell.db"


@pytest.fixture(params=["sqlite", "postgres", "timescale"])
def any_db_url(request):
    """An empty database on each back end in turn."""
    return request.getfixturevalue(f"{request.param}_url")
