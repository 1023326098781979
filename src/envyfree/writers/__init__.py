"""Results out: the terminal, JSON, CSV, quotas and the HTML report."""
