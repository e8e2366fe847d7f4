"""Wiring between the browser and the library. Private."""
