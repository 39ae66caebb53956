"""The test methods, one module each. `interface` says what a method provides; `schemas/methods.py` lists them."""
