"""Results in words, for a terminal and as pages."""
