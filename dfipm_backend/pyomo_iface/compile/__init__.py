"""From a Pyomo model to an LP: its expressions, read once, and the table that holds them."""
