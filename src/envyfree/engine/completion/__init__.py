"""From task counts to bundles: handing out the spare copies."""
