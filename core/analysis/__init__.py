"""From a recording and a reference to tracks and findings."""
