"""From evidence to the ranked list of findings."""
