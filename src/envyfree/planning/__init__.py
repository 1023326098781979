"""From a cluster as it is to a quota for each team. It knows no scheduler."""
