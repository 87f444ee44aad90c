"""How much a compiled descent does before it lets Python look at the clock and at Ctrl-C."""

#: Array entries that vector loops visit in about ten milliseconds.
_ENTRIES = 4e7


def passes_per_call(entries_per_pass: float) -> int:
    return max(1, int(_ENTRIES / entries_per_pass))
