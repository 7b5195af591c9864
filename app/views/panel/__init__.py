"""The panel beside the trace."""
