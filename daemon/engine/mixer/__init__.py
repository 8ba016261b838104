"""The compiled mixer. It knows no device, no clock and no music: timed commands in, blocks out."""
