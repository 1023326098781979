"""Slurm. Nothing here contacts a cluster."""
