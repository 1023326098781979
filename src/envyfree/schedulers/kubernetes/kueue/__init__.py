"""Kueue's queues: reading them, writing them, and what they admit."""
