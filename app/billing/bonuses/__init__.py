"""A bonus from its promise to its bill."""
