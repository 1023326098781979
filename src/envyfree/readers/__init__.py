"""Files in: documents, tables and Kubernetes dumps."""
