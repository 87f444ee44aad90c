"""The built-in neighbourhoods that the searches use, in their order."""

SHAKES = {
    "all": (
        "move-hub",
        "reallocate",
        "redraw-region",
        "open-hub",
        "close-hub",
        "shift-hub",
        "exchange-tiers",
        "reorder-ring",
        "rewire",
        "exchange-nodes",
        "change-gene",
    ),
    "hubs": ("move-hub", "redraw-region", "exchange-roles", "open-hub", "close-hub", "change-gene"),
    "paper": ("exchange-roles", "exchange-tiers"),
}
