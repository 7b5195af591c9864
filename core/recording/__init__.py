"""Lazy recordings and their readers."""
