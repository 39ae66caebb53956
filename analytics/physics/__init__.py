"""Equations of the sun, the sky, shapes, fluids and heat transfer. They know nothing of campaigns."""
