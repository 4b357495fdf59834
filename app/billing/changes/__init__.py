"""Changing prices, terms and fees in running contracts (§ 41(5) EnWG, § 5 StromGVV)."""
