"""The stage keep: fair quotas, with as few changes to those in force as the rules allow."""
