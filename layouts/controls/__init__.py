"""The left column. Its controls follow from the options that the library declares."""
