"""The maximal hub covering problem, with gradual coverage."""
