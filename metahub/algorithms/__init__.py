"""The built-in algorithms. Each is found through an entry point and imported only when used."""
