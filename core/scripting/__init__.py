"""`analyze`, and what it gives back: the command line's work for scripts and notebooks."""
