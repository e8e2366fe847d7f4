"""Krener's grid and hybrid estimators, with their kernels."""
