"""`smalti`, with a line on standard error whenever Numba compiles a kernel or loads one.

Run as a script, so that the processes that it spawns are watched too.
"""

import sys
import traceback

from numba.core import event


class Compilations(event.Listener):
    def on_start(self, _):
        ours = [
            frame for frame in traceback.extract_stack() if "site-packages" not in frame.filename
        ]
        print(f"COMPILING for {ours[-2].filename}:{ours[-2].lineno}", file=sys.stderr, flush=True)

    def on_end(self, _):
        pass


event.register("numba:compiler_lock", Compilations())

if __name__ == "__main__":
    from smalti.cli.main import main

    main()
