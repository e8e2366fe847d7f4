"""What a scenario may say. Private."""
