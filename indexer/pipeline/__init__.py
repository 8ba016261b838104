"""From folders to a corpus: find the files, index each in a worker, and join them."""
