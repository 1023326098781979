"""Reading a history: job tables, the Standard Workload Format, and Prometheus's replies."""
