"""A cold solve whose first runs are made by the workers of a cluster."""
