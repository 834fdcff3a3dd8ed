"""The sparse LU of the simplex method, whose columns can be replaced."""
