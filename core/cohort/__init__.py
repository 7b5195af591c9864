"""Comparing a patient's recordings with healthy controls."""
