"""PDF reports and table exports."""
