"""Kernels for costs that are linear in the flow, which need no calls of terms: median and queue."""
