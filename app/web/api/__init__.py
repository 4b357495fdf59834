"""`/api/v1`, for the supplier's other systems."""
