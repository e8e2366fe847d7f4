"""Source code that users take with them. Private."""
