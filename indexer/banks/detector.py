"""How far the pitch detector can be trusted, and how it errs."""

import numpy as np

PERIODIC = 0.6  # below this periodicity its pitch means little
CLEAR = 0.85  # above this it is right, or out by a harmonic interval
HARMONIC_STEPS = 12 * np.log2(np.arange(1, 9))  # semitones from a fundamental to its harmonics


def harmonic_step(interval: float) -> float | None:
    """The harmonic interval, up or down, that this one nearly is. Detectors slip by these."""
    step = HARMONIC_STEPS[np.abs(HARMONIC_STEPS - abs(interval)).argmin()] * np.sign(interval)
    return float(step) if abs(interval - step) < 0.6 else None
