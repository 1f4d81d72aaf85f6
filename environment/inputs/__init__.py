"""One reader for each kind of data file, and what joins it to a region."""
