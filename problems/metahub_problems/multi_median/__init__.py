"""The multiple-allocation hub median problem."""
