"""From an optimal point to an optimal basis."""
