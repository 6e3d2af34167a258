import pytest

from tests.support.fuzzing import fuzz

pytestmark = pytest.mark.slow


def test_schemathesis_finds_no_server_error(tmp_path, db_url):
    done, statuses = fuzz(tmp_path, db_url, "--seed=1", "--phases=fuzzing", "--max-examples=4")
    assert done.returncode == 0, done.stdout + done.stderr
    assert statuses[200] > 40 and statuses[422] > 10, statuses
