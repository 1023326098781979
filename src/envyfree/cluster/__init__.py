"""The records that all stages share: a snapshot, its tree and jobs, quotas, history, policy."""
