"""Jobs that write settings for the user: a new lab, a campaign's draft, and the demo."""
