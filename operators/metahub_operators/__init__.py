"""The built-in operators. They register by name, and are used by name."""
