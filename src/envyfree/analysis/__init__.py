"""Questions about an allocation: explanations, comparisons and audits."""
