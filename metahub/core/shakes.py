"""The built-in neighbourhoods that the searches use, in their order."""

SHAKES = {
    "all": (
        "move-hub",
        "reallocate",
        "redraw-region",
        "open-hub",
        "close-hub",
        "shift-hub",
        "rewire",
        "change-gene",
    ),
    "hubs": ("move-hub", "redraw-region", "exchange-roles", "open-hub", "close-hub", "change-gene"),
    "paper": ("exchange-roles", "exchange-tiers"),
}
#: A descent makes these moves itself, so only other local searches gain from them.
TIER_SHAKES = ("exchange-tiers", "reorder-ring")
