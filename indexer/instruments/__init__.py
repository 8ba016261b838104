"""Sort a corpus's notes into instruments. docs/instruments.md describes the method."""
