"""From a campaign's readings to what each instant and each day gives, whatever the test method."""
