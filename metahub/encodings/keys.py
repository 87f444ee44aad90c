"""Designs as vectors of real keys, for algorithms that search a continuous box."""

from typing import Any

import numpy as np

from metahub.base.arrays import Floats, Ints
from metahub.encodings.encoding import Encoding


class Keys:
    """Keys in [0, 1] for the designs of another encoding; every vector is a valid design.

    The vector has two parts. `choices`: one key a node, which picks among the open hubs that
    cover it, sorted by distance; then one key for each link that is a decision, and one for a
    free number of hubs. `sites`: one key a node, of which the p largest open; with two tiers, the
    largest are central, in ring order. A hub set has the second part only.
    """

    def __init__(self, encoding: Encoding) -> None:
        self.encoding = encoding
        choices = encoding.extra_keys + (encoding.p is None)
        self.size = choices + encoding.n
        self.choices, self.sites = slice(0, choices), slice(choices, self.size)
        self.parts = (self.choices, self.sites) if choices else (self.sites,)

    def count(self, keys: Floats) -> int:
        """The number of hubs that a key vector opens."""
        fewest, most = self.encoding.fewest, self.encoding.most
        if fewest == most:
            return most
        return min(fewest + int(keys[self.choices.stop - 1] * (most - fewest + 1)), most)

    def decode(self, keys: Floats) -> Ints:
        """The design of each row of keys."""
        keys = np.ascontiguousarray(np.clip(keys, 0, 1), np.float64)
        designs = np.empty((len(keys), self.encoding.size), np.int64)
        ranks = self.encoding.ranked(keys[:, self.sites])
        for design, row, ranked in zip(designs, keys, ranks, strict=True):
            design[:] = self.encoding.build_from_keys(ranked[: self.count(row)], row)
        return designs

    def encode(self, designs: Ints) -> Floats:
        """Keys for each design. They decode to it, if every node is within reach of its hub."""
        encoding, keys = self.encoding, np.zeros((len(designs), self.size))
        counts = encoding.most - encoding.fewest + 1
        for design, row in zip(designs, keys, strict=True):
            hubs = encoding.hubs(design)
            row[self.sites][hubs] = 1 - np.arange(len(hubs)) / (2 * len(hubs))
            encoding.write_keys(design, row)
            if encoding.p is None:
                row[self.choices.stop - 1] = (len(hubs) - encoding.fewest + 0.5) / counts
        return keys

    @staticmethod
    def fault(keys: Any, size: int) -> str | None:
        """Why `keys` is not a vector of `size` keys; None if it is."""
        if not isinstance(keys, np.ndarray) or keys.dtype.kind != "f" or keys.shape != (size,):
            return f"it must be an array of {size} floats"
        if size and not (keys.min() >= 0 and keys.max() <= 1):
            return "its keys must lie from 0 to 1"
        return None
