"""Index the separate tracks of one take together, with one score for all."""
