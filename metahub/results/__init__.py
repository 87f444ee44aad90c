"""What a run returns, and how it is stored, printed and drawn.

`solution` and `findings` are data; `scene`, `summary`, `exports` and `figures` show them; `result`
puts the two together.
"""
