"""One file per format. Each reader turns a file into a `Source`."""
