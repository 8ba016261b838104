"""`smalti`, with a line on standard error whenever it compiles a kernel or loads one.

Run as a script, so that the processes that it spawns are watched too.
"""

import sys
import traceback

from numba.core import event

from smalti.base.native import library


def tell():
    ours = [frame for frame in traceback.extract_stack() if "site-packages" not in frame.filename]
    print(f"COMPILING for {ours[-3].filename}:{ours[-3].lineno}", file=sys.stderr, flush=True)


class Compilations(event.Listener):
    def on_start(self, _):
        tell()

    def on_end(self, _):
        pass


def link(code, unwatched=library._link):
    tell()
    return unwatched(code)


event.register("numba:compiler_lock", Compilations())
library._link = link

if __name__ == "__main__":
    from smalti.cli.main import main

    main()
