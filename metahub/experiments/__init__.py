"""Studies: many runs, stored as they end, and their tables and report."""
