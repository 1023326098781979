"""What envy is: utilities, shares and the exact checker. No solver."""
