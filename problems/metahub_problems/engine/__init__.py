"""The engine for terms: it prices any sums and maxima of them incrementally, and searches on that.

A `recipe` says what is optimised, and `planning` turns it into the arrays of `state`. From the
totals in `clusters` and the `routes`, `measuring` prices a design and `shifting` a reallocation.
`standin` and `scan` estimate which moves are worth pricing, and `moves`, `rewiring` and `descent`
search.
"""
