"""Errors, wording, quantities and the kinds of goods."""
