"""smalti on a real kernel's ALSA, in an emulated PC with a sound card and a USB MIDI keyboard.

The PC has no network, and reads this machine's files. `alsa_guest.sh` plays, and this listens to
what the card puts out. Emulation is slow, so timing means nothing here.
"""

import os
import shlex
import shutil
import statistics
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import mido
import numpy as np

from scripts.rigs.jack import RATE, end, wait_until
from scripts.rigs.trial import ROOT, Trial
from tests.support import sines

_PATIENCE_SECONDS = 1800
_MODULES = (
    *("virtio_pci", "9pnet_virtio", "9p", "snd-hda-codec-generic", "snd-hda-intel"),
    *("snd-seq", "snd-seq-midi", "snd-seq-dummy", "snd-usb-audio", "dummy_hcd", "usb_f_midi"),
)
_PLAIN_CPU = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
_INIT = """#!/boot/busybox sh
b=/boot/busybox
$b mount -t proc proc /proc; $b mount -t sysfs sysfs /sys; $b mount -t devtmpfs dev /dev
$b mkdir /dev/shm; $b mount -t tmpfs shm /dev/shm
for module in /modules/*; do $b insmod $module; done
share() {{ $b mkdir -p "$2"; $b mount -t 9p -o trans=virtio,ro,cache=loose,msize=512000 $1 "$2"; }}
{shares}
export {variables}
bash {guest}
$b poweroff -f
"""


def _output(*command: str | Path, cwd: Path | None = None) -> str:
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def unpack_kernel(folder: Path) -> str:
    """Debian's own, which is not installed. Returns its version."""
    if not (folder / "kernel").exists():
        words = _output("apt-cache", "depends", "linux-image-amd64").split()
        _output("apt-get", "download", "-qq", words[words.index("Depends:") + 1], cwd=folder)
        (package,) = folder.glob("linux-image-*.deb")
        _output("dpkg-deb", "-x", package, folder / "unpacked")
        package.unlink()
        (modules,) = (folder / "unpacked/lib/modules").iterdir()
        _output("/sbin/depmod", "-b", folder / "unpacked", modules.name)
        (folder / "unpacked").rename(folder / "kernel")
    return next((folder / "kernel/lib/modules").iterdir()).name


def compile_kernels(trial: Trial) -> None:
    """Here, on ALSA's null device, since the emulated PC would take an hour."""
    settings, log = trial.folder / "null.conf", trial.folder / "compile.log"
    settings.write_text("pcm.default { type null }\n")
    variables = {"NUMBA_CACHE_DIR": str(trial.folder / "numba"), "ALSA_CONFIG_PATH": str(settings)}
    variables |= {"JACK_DEFAULT_SERVER": "smalti-absent", "JACK_NO_START_SERVER": "1"}
    command = [sys.executable, "-m", "smalti.cli", "play", str(trial.corpus), "--osc", "off"]
    with log.open("w") as file:
        process = subprocess.Popen(command, env=os.environ | _PLAIN_CPU | variables, stderr=file)
    try:
        wait_until(lambda: "Ctrl-C" in log.read_text() or process.poll() is not None, "smalti", 900)
        if process.poll() is not None:
            raise SystemExit(log.read_text())
    finally:
        end(process)


def write_songs(folder: Path) -> None:
    def save(name: str, *messages: mido.Message) -> None:
        mido.MidiFile(type=0, tracks=[mido.MidiTrack(messages)]).save(folder / f"{name}.mid")

    def key(kind: str, note: int, ticks: int = 0) -> mido.Message:
        return mido.Message(f"note_{kind}", note=note, velocity=100, time=ticks)

    # Each ends with a long wait, since a sender that leaves has its notes released anyway.
    wait = key("off", 0, 600_000)
    save("chord", key("on", 55), key("on", 59), wait)
    pairs = [
        key(kind, 48 + n % 30, 96 * (kind == "on" and n % 10 == 0))
        for n in range(200)
        for kind in ("on", "off")
    ]
    save("bursts", *pairs, key("on", 81), wait)


def shared_folders() -> list[Path]:
    folders = {Path("/usr"), ROOT, Path(sys.prefix), Path(sys.base_prefix)}
    return sorted(folder for folder in folders if folders.isdisjoint(folder.parents))


def pack_initrd(trial: Trial, version: str, shares: Sequence[Path]) -> None:
    root = trial.folder / "root"
    shutil.rmtree(root, ignore_errors=True)
    for name in ("boot", "dev", "etc", "modules", "proc", "sys", "tmp", "usr"):
        (root / name).mkdir(parents=True)
    for name in ("bin", "sbin", "lib", "lib64"):
        (root / name).symlink_to(f"usr/{name}")
    shutil.copy("/bin/busybox", root / "boot")
    shutil.copy("/etc/ld.so.cache", root / "etc")
    (root / "etc/passwd").write_text("root:x:0:0::/tmp:/bin/sh\n")
    (root / "etc/group").write_text("audio:x:29:\n")
    search = ("-d", trial.folder / "kernel", "-S", version, "--show-depends", "-a", *_MODULES)
    steps = [line.split() for line in _output("/sbin/modprobe", *search).splitlines()]
    for number, module in enumerate(dict.fromkeys(s[1] for s in steps if s[0] == "insmod")):
        shutil.copy(module, root / "modules" / f"{number:03}.ko")
    variables = _PLAIN_CPU | {"PATH": "/usr/bin:/usr/sbin", "HOME": "/tmp", "LANG": "C.UTF-8"}
    variables |= {"PYTHON": sys.executable, "RIG": str(trial.folder)}
    init = _INIT.format(
        shares="\n".join(shlex.join(["share", f"s{n}", str(s)]) for n, s in enumerate(shares)),
        variables=shlex.join(f"{name}={value}" for name, value in variables.items()),
        guest=shlex.quote(str(Path(__file__).with_name("alsa_guest.sh"))),
    )
    (root / "init").write_text(init)
    (root / "init").chmod(0o755)
    _output("sh", "-c", "find . | cpio -o -H newc --quiet > ../initrd", cwd=root)


def boot(folder: Path, version: str, shares: Sequence[Path]) -> Iterator[str]:
    """Yields the lines of its console."""
    command = shlex.split(
        f"timeout {_PATIENCE_SECONDS} qemu-system-x86_64 -accel tcg -cpu Nehalem -smp 2 -m 3G "
        "-nic none -no-reboot -display none -monitor none -serial stdio -initrd initrd "
        f"-kernel kernel/boot/vmlinuz-{version} "
        "-append 'console=ttyS0 quiet loglevel=1 panic=-1 mitigations=off' "
        f"-audiodev wav,id=card,path=card.wav,out.frequency={RATE} "
        "-device intel-hda -device hda-output,audiodev=card"
    )
    manner = "security_model=none,readonly=on,multidevs=remap"
    for number, share in enumerate(shares):
        command += ["-virtfs", f"local,path={share},mount_tag=s{number},{manner}"]
    pipe, null = subprocess.PIPE, subprocess.DEVNULL
    with subprocess.Popen(command, cwd=folder, stdin=null, stdout=pipe) as machine:
        assert machine.stdout
        try:
            yield from (line.decode(errors="replace").rstrip() for line in machine.stdout)
        finally:
            end(machine)


def latest_keys(recording: Path) -> list[int] | None:
    """The keys most often heard in the card's last three seconds, since a dropout smears them."""
    size, frames = recording.stat().st_size // 4 * 4, 3 * RATE
    if size < 4 * (frames + RATE):
        return None
    audio = np.fromfile(recording, "<i2", 2 * frames, offset=size - 4 * frames).reshape(-1, 2)
    heard = [tuple(sines.keys(audio / 32768, n / 3, (n + 1) / 3, 10)) for n in range(9)]
    return list(statistics.mode(heard))


def main() -> None:
    trial, finished = Trial("alsa"), False
    version, shares = unpack_kernel(trial.folder), shared_folders()
    compile_kernels(trial)
    write_songs(trial.folder)
    pack_initrd(trial, version, shares)
    for line in boot(trial.folder, version, shares):
        mark, _, rest = line.partition(" ")
        if mark == "@hear":
            wanted, _, what = rest.partition(":")
            heard = latest_keys(trial.folder / "card.wav")
            trial.check(heard == [*map(int, wanted.split())], f"{what.strip()}: heard {heard}")
        elif mark in ("@ok", "@fail"):
            trial.check(mark == "@ok", rest)
        elif mark == "@end":
            finished = True
        else:
            trial.say(line)
    trial.check(finished, "every step was taken")
    trial.end()


if __name__ == "__main__":
    main()
