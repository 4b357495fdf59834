"""Moving a rehearsal's clock, with stand-ins for the people who are not there."""
