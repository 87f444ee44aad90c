"""Mixed-integer models: a builder on sparse arrays, and HiGHS to solve them."""
