"""Instances, rules, results and generators."""
