"""The stages in order, from files to a plan or a replay, and their saved forms."""
