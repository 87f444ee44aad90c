"""What a run returns, and how it is stored, printed and drawn."""
