"""The interfaces that problems, operators and algorithms meet, and one run of a search."""
