"""Signal processing that knows nothing of scores or corpora."""
