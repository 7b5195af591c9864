"""From a file to its folder of results, for one recording or an archive."""
