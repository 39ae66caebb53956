"""A package for a paper's supplement: write one from a lab, and rebuild one that a stranger wrote."""
