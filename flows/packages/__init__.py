"""A package for a paper's supplement: write one from a lab, and rebuild or import one that a stranger wrote."""
