"""A model that is changed and solved again, and all that it keeps between solves."""
