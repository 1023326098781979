"""From a dump to the snapshot that a plan divides."""
