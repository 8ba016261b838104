"""The instrument: timed MIDI in, blocks of sound out. It knows no device and no clock."""
