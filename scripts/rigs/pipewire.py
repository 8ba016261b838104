"""smalti on a real PipeWire with no sound card, whose sample rate is changed under it."""

import contextlib
import functools
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from scripts.benchmarks.kit import SMALTI
from scripts.rigs.jack import RATE, Server, SmaltiProcess, end, wait_until
from scripts.rigs.trial import Trial
from smalti.dsp.pitch import from_hertz, to_hertz
from tests.support import sines


@contextlib.contextmanager
def pipewire() -> Iterator[Server]:
    """A private PipeWire with no sound card, whose clients reach it through its own libjack."""
    with tempfile.TemporaryDirectory() as folder:
        server = Server("pipewire-0", wrapper=("pw-jack",))
        server.env |= {"XDG_RUNTIME_DIR": folder, "PIPEWIRE_QUANTUM": f"256/{RATE}"}
        process = subprocess.Popen(["pipewire"], env=server.env, stderr=subprocess.DEVNULL)
        try:
            wait_until((Path(folder) / "pipewire-0").exists, "PipeWire")
            yield server
        finally:
            end(process)


def has_resumed(smalti: SmaltiProcess, times: int) -> bool:
    return smalti.log.count("Playing through") > times


def main() -> None:
    trial = Trial("pipewire")
    command = (*SMALTI, "play", trial.corpus, "--preset", trial.preset, "--osc", "off")
    with pipewire() as server:
        server.env.pop("PIPEWIRE_QUANTUM")  # it would hold the rate
        with server.instrument(*command, ready="Ctrl-C", patience=900) as smalti:
            for changes, rate in enumerate((44100, RATE) * 2, 1):
                server.run("pw-metadata", "-n", "settings", "0", "clock.force-rate", str(rate))
                server.rate = rate
                wait_until(functools.partial(has_resumed, smalti, changes), "sound")
                audio = smalti.play(sines.notes(0, 2, 69), 2)
                # The ears assume RATE.
                heard = [to_hertz(p) * rate / RATE for p in sines.pitches(audio, 0.5, 1.5, 1)]
                cents = [round(100 * (float(from_hertz(hertz)) - 69), 1) for hertz in heard]
                trial.check(cents and max(map(abs, cents)) < 2, f"at {rate} Hz: {cents} cents off")
            trial.say(smalti.log)
    trial.end()


if __name__ == "__main__":
    main()
