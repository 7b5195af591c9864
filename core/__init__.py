"""Everything that works without a display."""
