"""From a dump to an instance file."""
