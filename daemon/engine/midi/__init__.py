"""What MIDI messages mean: keys, controllers and tunings."""
