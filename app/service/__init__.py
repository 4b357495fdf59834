"""Looking after customers: their requests, their data, and visits."""
