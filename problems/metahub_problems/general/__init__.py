"""The problem that is made of terms."""
