"""An instance from a kubectl dump. Nothing here contacts a cluster."""
