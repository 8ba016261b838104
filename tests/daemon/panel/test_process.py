"""The panel's own process."""

import json
import subprocess
import sys

# Stands in for the slow imports, which on Windows hang if standard input is a pipe being read.
CHILD = """
import os, stat, sys, time, types
def serve(*_):
    print(stat.S_ISFIFO(os.fstat(0).st_mode), flush=True)
    time.sleep(60)
    sys.exit(1)
sys.modules["smalti.daemon.panel.server"] = types.SimpleNamespace(serve=serve)
from smalti.daemon.panel.__main__ import main
main()
"""


def test_it_watches_the_daemon_through_a_pipe_that_is_not_standard_input():
    with subprocess.Popen([sys.executable, "-c", CHILD], stdin=-1, stdout=-1, text=True) as child:
        print(json.dumps(["127.0.0.1", [0], "", ["127.0.0.1", 0]]), file=child.stdin, flush=True)
        assert child.stdout.readline().strip().isdigit()
        assert child.stdout.readline() == "False\n"
        child.stdin.close()
        assert child.wait(30) == 0
