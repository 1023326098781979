"""Reading a history: tables of jobs, the Standard Workload Format, and the replies of Prometheus."""
