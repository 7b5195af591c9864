"""The strips under the trace, on one time axis."""
