"""The cache, which keeps finished results on disk so that a study reopens quickly."""
