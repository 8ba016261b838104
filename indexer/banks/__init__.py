"""Index files that each hold one note. docs/corpus.md describes the method."""
