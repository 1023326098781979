"""The public calls and records."""
