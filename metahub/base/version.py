"""The version of the distribution. It changes whenever seeded results do."""

__version__ = "0.3.0"
