"""Pure calculations. Nothing here knows a database, the web or the clock."""
