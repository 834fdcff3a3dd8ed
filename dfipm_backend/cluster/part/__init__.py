"""What one part of an LP needs to take each step together with the others. It knows no Dask."""
