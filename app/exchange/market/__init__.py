"""The tables to and from the market service, which speaks to the grid operator for the supplier."""
