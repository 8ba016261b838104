"""What the indexer and the daemon share: pitch sets, scores and the corpus file."""
