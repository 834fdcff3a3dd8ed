"""The import hook, and what the adapters share."""
