"""Files go in, and arrays of readings come out. Private."""
