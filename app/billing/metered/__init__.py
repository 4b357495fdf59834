"""Bills that need a smart meter's quarter-hours: a dynamic tariff's, and those with module 3 of § 14a EnWG."""
