"""The particle filter, with its kernel."""
