"""Quotas for schedulers and spreadsheets, summed by group."""
