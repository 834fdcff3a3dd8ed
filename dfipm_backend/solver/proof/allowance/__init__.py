"""How far the sides may give way to round-off in the data, and what that does to a proof."""
