"""Instances, rules, amounts and errors. The rest of the package builds on these."""
