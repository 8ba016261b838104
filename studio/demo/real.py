"""The recording of real players, which is one of librosa's examples."""

import logging
import shutil
from pathlib import Path

from smalti.base.errors import SmaltiError

CREDIT = (
    "Hungarian Dance number 5 by Johannes Brahms / US Army Strings, in the public domain.\n"
    "From Musopen: https://musopen.org/music/"
    "43805-hungarian-dance-no-5-in-f-sharp-minor-woo-1-string-orchestra-arr/"
)


def fetch_recording(folder: Path) -> None:
    """Copy it into `folder` from librosa's cache, which downloads it the first time."""
    import librosa  # slow to import

    before = logging.root.manager.disable
    logging.disable(logging.INFO)  # the download would print its long address
    try:
        cached = librosa.example("brahms")
    except PermissionError as error:
        advice = "set LIBROSA_DATA_DIR to a folder where the recording can be kept"
        raise SmaltiError(f"librosa cannot write to its cache; {advice}") from error
    except (OSError, ValueError) as error:  # the latter is for a download that came damaged
        raise SmaltiError(
            "cannot download the string orchestra from librosa.org; "
            "check the network, or run `smalti demo` without --real"
        ) from error
    finally:
        logging.disable(before)
    shutil.copyfile(cached, folder / "Hungarian Dance number 5.ogg")
