"""The reader's own work."""
