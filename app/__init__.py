"""The window and the command line. Not a public Python interface."""
