"""What prices a supply point beside its tariff: its kind of meter, and its module of § 14a EnWG."""
