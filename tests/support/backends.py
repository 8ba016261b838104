"""The back ends that a test can play through a JACK server."""

import sys

import pytest

MIDI_OVER_JACK = pytest.mark.skipif(
    sys.version_info >= (3, 13), reason="supriya-midi's own libjack cannot reach the server"
)
BACKENDS = ["jack", pytest.param("portaudio", marks=MIDI_OVER_JACK)]
