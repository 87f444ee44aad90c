"""Cost against waiting time at the hubs."""
