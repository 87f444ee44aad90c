"""Two tiers of hubs: the `hierarchy` and `ring` problems."""
