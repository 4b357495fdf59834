"""The exchange's day-ahead prices."""
