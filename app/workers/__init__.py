"""Requests that run off the GUI thread."""
