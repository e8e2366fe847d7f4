"""Data in, components and figures out. Private."""
