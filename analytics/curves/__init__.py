"""The collector models, fitting one to a set of periods, and reading values off a stored curve."""
