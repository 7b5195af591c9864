"""Fits the seizure detector to the corpus, and tests it on what it has not seen."""
