"""Reading kubectl's output."""
