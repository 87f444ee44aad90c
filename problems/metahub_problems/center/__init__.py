"""The hub center problem."""
