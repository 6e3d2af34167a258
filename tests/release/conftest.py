import lzma

import pytest

from services.store import Store
from tests.release.stored import RELEASES


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture(params=["sqlite", "postgresql"])
def back_end(request):
    return request.param


@pytest.fixture
def db_url(release, back_end, request, tmp_path):
    """A copy of the store that the release wrote on this back end."""
    if back_end == "sqlite":
        (tmp_path / "wetwell.db").write_bytes(lzma.decompress((release / "store.db.xz").read_bytes()))
        return f"sqlite:///{tmp_path}/wetwell.db"
    server, url = request.getfixturevalue("postgres"), request.getfixturevalue("postgres_url")
    server.program("psql", "-v", "ON_ERROR_STOP=1", url, stdin=lzma.decompress((release / "store.sql.xz").read_bytes()))
    return url


@pytest.fixture
def store(db_url):
    with Store(db_url) as opened:
        yield opened
