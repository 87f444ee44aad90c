"""The kinds of kernel that the problems use."""

from metahub import kernel

#: Python calls it, and it allocates nothing.
lean_kernel = kernel(allocates=False)
#: Only other kernels call it.
inner_kernel = kernel(allocates=False, inner=True)
#: A small helper that becomes part of its callers' loops.
inlined = kernel(inline=True)
