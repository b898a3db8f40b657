"""The `respalloc` command."""
