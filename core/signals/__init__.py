"""Montages, filters and resampling."""
