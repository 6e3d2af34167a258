import signal
import subprocess
import sys

import pytest

PROCESS = """
import sys, threading
from services._runtime import lifetime

class Service:
    death = None
    def start(self):
        if sys.argv[1] == "start":
            print(flush=True)
            threading.Event().wait()
        if sys.argv[1] == "thread":
            threading.Thread(target=sys.exit).start()
    def give_up_starting(self): pass
    def stop(self): threading.Event().wait()
    def note_death(self, thread, error): self.death = thread
    def reason_to_exit(self): return self.death

lifetime._STOPS_IN_S = 0.1
lifetime.run_until_signalled(Service(), lambda: print(flush=True))
"""


@pytest.mark.parametrize(("broken", "status"), [("start", 0), ("stop", 0), ("thread", 1)])
def test_the_process_ends_whatever_hangs_and_by_itself_when_a_thread_dies(broken, status):
    with subprocess.Popen([sys.executable, "-c", PROCESS, broken], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        if broken != "thread":
            process.send_signal(signal.SIGTERM)
        try:
            assert process.wait(60) == status
        finally:
            process.kill()
