"""What envy is: utilities, shares, the exact checker and explanations. No solver."""
