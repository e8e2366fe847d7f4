"""Rigorous bounds over boxes of states, by interval arithmetic and subdivision. Private."""
