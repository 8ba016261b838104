"""A Windows Python under Wine, with smalti and its locked Windows wheels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from scripts.rigs.trial import ROOT

WINE, WINESERVER = "/usr/lib/wine/wine64", "/usr/lib/wine/wineserver"
_VERSION = "3.11"
# Wine 8's ucrtbase lacks functions that NumPy calls, and conda-forge's Python brings Microsoft's.
_OVERRIDES = "ucrtbase=n,b;mscoree,mshtml,winemenubuilder.exe,winedbg.exe,winepulse.drv=d"
_RANDOM_LIBRARY = (
    "LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n"
)


def windows_path(path: Path) -> str:
    return "Z:" + str(path).replace("/", "\\")


def set_up(folder: Path) -> dict[str, str]:
    """Returns the environment in which to run `folder`/python/python.exe."""
    python = folder / "python"
    if not (python / "python.exe").exists():
        _fetch_python(python)
    _install_smalti(folder, python / "Lib/site-packages")
    if not (python / "bcryptprimitives.dll").exists():
        _make_random_library(python)
    (folder / "alsa.conf").write_text("pcm.default { type null }\n")  # a card that plays to nowhere
    env = os.environ | {
        "WINEPREFIX": str(folder / "prefix"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": _OVERRIDES,
        "WINEPATH": windows_path(python / "Library/bin"),
        "ALSA_CONFIG_PATH": str(folder / "alsa.conf"),
        "NUMBA_CACHE_DIR": windows_path(folder / "numba"),
    }
    if not (folder / "prefix").exists():
        for step in (("wineboot", "-i"), ("winecfg", "-v", "win10")):
            subprocess.run([WINE, *step], env=env, stderr=subprocess.DEVNULL, check=True)
    return env


def _fetch_python(python: Path) -> None:
    """From conda-forge if a client of it is here, or else the build that uv offers."""
    if conda := next(filter(None, map(shutil.which, ("micromamba", "mamba", "conda"))), None):
        command = [conda, "create", "-y", "-q", "-p", str(python), "-c", "conda-forge"]
        windows = {"CONDA_SUBDIR": "win-64", "CONDA_OVERRIDE_WIN": "10"}
        subprocess.run([*command, f"python={_VERSION}"], env=os.environ | windows, check=True)
        return
    downloads, build = python.with_name("downloads"), f"cpython-{_VERSION}-windows-x86_64-none"
    command = [os.environ["UV"], "python", "install", "--no-bin", "--install-dir", str(downloads)]
    if subprocess.run([*command, build]).returncode:
        raise SystemExit("No Windows Python could be fetched. Install micromamba, and try again.")
    next(downloads.glob(f"cpython-{_VERSION}.*")).rename(python)


def _install_smalti(folder: Path, site: Path) -> None:
    """From a copy of the checkout, since building a wheel writes into its source."""
    source = folder / "source"
    shutil.rmtree(source, ignore_errors=True)
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "__pycache__", "*.egg-info")
    )
    command = [os.environ["UV"], "pip", "install", "-q", "--python", sys.executable, "--no-config"]
    command += ["--python-platform", "x86_64-pc-windows-msvc", "--python-version", _VERSION]
    command += ["--constraint", "requirements.lock", "--reinstall-package", "smalti"]
    command += ["--link-mode", "copy", "--target", str(site), "."]
    subprocess.run(command, cwd=source, check=True)
    for module in (site / "smalti").rglob("*.py"):  # Numba's cache goes by a file's time
        shutil.copystat(source / module.relative_to(site / "smalti"), module)


def _make_random_library(python: Path) -> None:
    """Wheels built with Rust want this library of Windows 10, which Wine 8 lacks."""
    (python / "random.def").write_text(_RANDOM_LIBRARY)
    for step in (
        "as /dev/null -o empty.o",
        "objcopy -O pe-x86-64 empty.o",
        "ld -m i386pep --shared -e 0 -o bcryptprimitives.dll empty.o random.def",
    ):
        subprocess.run(step.split(), cwd=python, check=True)
