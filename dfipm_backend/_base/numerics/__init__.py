"""Exact products, checks of arrays, and the tolerances that make up the promises."""
