"""Play a score through the engine into a file."""
