"""The outside world: audio back ends and MIDI inputs."""
