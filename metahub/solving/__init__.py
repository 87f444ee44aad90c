"""`solve` and `evaluate`: from a problem to a result."""
