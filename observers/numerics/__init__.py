"""Mathematics on NumPy arrays, which knows no plant or scenario. Private."""
