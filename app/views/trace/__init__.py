"""The page of EEG."""
