"""What the actions do. Each file maps keys of the action table to functions."""
