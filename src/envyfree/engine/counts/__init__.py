"""The problem as a choice of task counts."""
