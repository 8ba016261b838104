"""Make one or two channels of many, by where each speaker stands and which of them have sound."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array, Samples
from smalti.dsp.levels import power_from_decibels

_DEAD_DB = 30.0  # under the loudest channel or track: only hiss, hum or crosstalk is left
_HIGHEST_RUMBLE_HERTZ = 250.0
_USUAL_PLACES = (["FL", "FR"], ["FC"])


class Channels(NamedTuple):
    """What each channel of a track holds."""

    speakers: list[str]  # as FFmpeg names them
    powers: Array
    hertz: Array  # the root mean square of its frequencies

    @property
    def power(self) -> float:
        return float(self.powers.max(initial=0))


class Fold(NamedTuple):
    gains: Array  # channels by one or two sides
    remark: str = ""


def measure_channels(blocks: Iterable[tuple[list[str], Samples]], rate: int) -> Channels:
    """Of blocks with their speakers. Those laid out unlike the first are not counted."""
    speakers: list[str] = []
    powers, slopes = [], []
    for layout, block in blocks:
        speakers = speakers or layout
        if layout == speakers and len(block) > 1:
            samples = np.nan_to_num(block, posinf=0, neginf=0).astype(float)
            powers.append(samples.var(axis=0))
            slopes.append(np.diff(samples, axis=0).var(axis=0))
    if not powers:
        return Channels([], np.zeros(0), np.zeros(0))
    # Not the mean, in which one click on an unused input could outweigh quiet music.
    power = np.maximum(np.percentile(powers, 75, axis=0), 1e-4 * np.mean(powers, axis=0))
    steepness = np.sqrt(np.sum(slopes, axis=0) / (np.sum(powers, axis=0) + 1e-30))
    return Channels(speakers, power, steepness * rate / (2 * np.pi))


def are_live(powers: Array) -> Array:
    return np.asarray(powers >= powers.max(initial=0) * power_from_decibels(-_DEAD_DB))


def fold_of(channels: Channels) -> Fold:
    """A field recorder's inputs are often labelled as surround, so the sound outranks the label."""
    speakers, live = channels.speakers, np.flatnonzero(are_live(channels.powers))
    in_lfe = [number for number in live if speakers[number].startswith("LFE")]
    is_rumble = bool(in_lfe) and channels.hertz[in_lfe].max() < _HIGHEST_RUMBLE_HERTZ
    if len(live) == 1 or (len(live) == 2 and not is_rumble):
        gains = np.eye(len(speakers), dtype=np.float32)[:, live]
        if [speakers[number] for number in live] in _USUAL_PLACES:
            return Fold(gains)
        which = " and ".join(str(number + 1) for number in live)
        said = f"channel {which}" if len(live) == 1 else f"channels {which}"
        return Fold(gains, f"of its {len(speakers)} channels, only {said} had sound")
    if in_lfe and not is_rumble:
        remark = "its channels are not surround sound, so they were mixed left and right in turn"
        return Fold(downmix([""] * len(speakers), 2), remark)
    return Fold(downmix(speakers, 2))


def downmix(speakers: Sequence[str], sides: int) -> Array:
    """Gains, channels by sides."""
    gains = np.array([_stereo_gains(*speaker) for speaker in enumerate(speakers)], np.float32)
    return gains if sides == 2 else np.asarray(gains.mean(axis=1, keepdims=True))


def _stereo_gains(number: int, speaker: str) -> tuple[float, float]:
    """The downmix of ITU-R BS.775. Channels with no stated place go left and right in turn."""
    gain = 1.0 if speaker in ("FL", "FR") else 0.5**0.5
    if speaker.startswith("LFE"):
        return 0.0, 0.0
    if speaker in ("FLC", "FRC") or speaker.endswith(("L", "R")):
        return (gain, 0.0) if "L" in speaker else (0.0, gain)
    if speaker.endswith("C"):
        return gain, gain
    return (0.0, 1.0) if number % 2 else (1.0, 0.0)
