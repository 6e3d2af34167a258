import threading

import pytest

from services.worker._loop import Loop
from tests.support import wait_for


@pytest.mark.parametrize("error", [ValueError("no pump"), SystemExit("no pump")])
def test_a_turn_that_raises_is_a_problem_until_one_succeeds(error):
    mended = threading.Event()

    def turn():
        if not mended.is_set():
            raise error
        return 60

    loop = Loop("the worker", turn, after_error_s=60)
    loop.start()
    wait_for(lambda: loop.problem() == f"the worker failed with {type(error).__name__}: no pump")
    mended.set()
    loop.wake()
    wait_for(lambda: loop.problem() is None)
    loop.stop()
    assert loop.problem() == "the worker has stopped"


def test_a_long_turn_hangs_only_without_progress_and_does_not_hold_up_a_stop():
    now_s, began, released = [0], threading.Event(), threading.Event()
    loop = Loop("the worker", lambda: began.set() or released.wait(), timer=lambda: now_s[0])
    loop.start()
    began.wait()
    now_s[0] = 50
    loop.progress("mill-lane")
    now_s[0] = 100
    assert loop.problem() is None
    now_s[0] = 111
    assert loop.problem() == "the worker has hung on station mill-lane for more than 60 s"
    loop.stop(within_s=0.01)
    assert loop.hung_for_s() == 61
    released.set()
