"""Saved plans, of today's version and of earlier ones."""
