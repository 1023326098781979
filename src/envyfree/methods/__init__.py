"""A module for each method, and the table of what each supports."""
