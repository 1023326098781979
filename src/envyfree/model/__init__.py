"""Instances, rules, amounts and errors. Imports nothing else of ours."""
