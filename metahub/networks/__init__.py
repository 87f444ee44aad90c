"""Networks: the validated data, the bundled ones and the generator."""
