"""Kubernetes and its queueing systems. Nothing here contacts a cluster."""
