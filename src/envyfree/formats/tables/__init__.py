"""CSV, TSV and xlsx, as people lay them out."""
