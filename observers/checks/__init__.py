"""The conditions shown in the side panel. Private."""
