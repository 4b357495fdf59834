"""From comparing tariffs to a concluded contract."""
