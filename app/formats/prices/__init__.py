"""Day-ahead prices as SMARD, Energy-Charts and ENTSO-E publish them."""
