"""Perform a flat score as a corpus's soloist would. docs/express.md describes the method."""
