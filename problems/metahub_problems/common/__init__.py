"""Tables, kernels and model parts that several problems share."""
