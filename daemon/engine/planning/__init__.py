"""From a layer's notes to the mixer's commands, in compiled code that has no heap."""
