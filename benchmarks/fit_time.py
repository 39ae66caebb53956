"""Print the seconds that an ingest of a lab with one campaign spends on its fit, loading and storing included."""

import sys
import time

import sunrig

began = {}
sunrig.open_lab(sys.argv[1]).ingest(progress=lambda step: began.setdefault(step.split()[-1], time.perf_counter()))
print(began["compare"] - began["fit"])
