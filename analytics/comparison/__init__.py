"""Results side by side: on common bases, with their differences, the effect of flow rate, and yields."""
