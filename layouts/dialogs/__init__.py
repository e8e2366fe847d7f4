"""Dialogs. Each has its `content`, and a `preview` that follows what is typed into it."""
