"""From a snapshot to a share and a limit for each team. It knows no scheduler."""
