"""Work on files: render, mosaic, express."""
