"""One short file for each boundary integral equation."""
