"""Offline HTML pages: the page for a decision, and the parts that a study's report shares."""
