"""Storage, statistics and the files of an output folder."""
