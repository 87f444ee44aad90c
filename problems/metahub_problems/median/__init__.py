"""The single-allocation hub median problem."""
