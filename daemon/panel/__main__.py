"""The panel's process, as `process.Panel` starts it. It listens before the slow imports."""

import contextlib
import json
import os
import signal
import socket
import sys
import threading

_NICENESS = 3  # behind the daemon, but not far: it carries the notes of the on-screen keys


def _listen(host: str, ports: list[int]) -> socket.socket:
    for port in ports[:-1]:
        with contextlib.suppress(OSError):
            return socket.create_server((host, port))
    return socket.create_server((host, ports[-1]))


def _end_with_daemon() -> None:
    """Ends when the daemon's pipe closes, which is first moved away from standard input.

    On Windows, loading NumPy or SciPy touches standard input, and hangs while a read is waiting.
    """
    pipe, null = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(null, 0)
    os.close(null)

    def wait() -> None:
        with contextlib.suppress(OSError):
            while os.read(pipe, 4096):
                pass
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the daemon, which then ends this
    host, ports, token, daemon = json.loads(sys.stdin.readline())
    try:
        listener = _listen(host, ports)
    except (OSError, TypeError, UnicodeError) as error:
        print(str(getattr(error, "strerror", error)).partition(" (")[0].lower(), flush=True)
        return
    _end_with_daemon()
    print(listener.getsockname()[1], flush=True)
    if hasattr(os, "nice"):
        os.nice(_NICENESS)

    from smalti.daemon.panel.server import serve

    serve(listener, host, token, tuple(daemon))


if __name__ == "__main__":
    main()
