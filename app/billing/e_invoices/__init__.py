"""Bills for businesses, as ZUGFeRD and XRechnung (§ 14 UStG)."""
