"""SunPeek on the Graz year: load, derive and run its power check. Prints the year's energy in MWh.

Run by benchmarks/run.py, in SunPeek's own environment.
"""

import sys

from sunpeek.common.utils import DatetimeTemplates
from sunpeek.core_methods.power_check.wrapper import run_power_check
from sunpeek.data_handling.wrapper import use_csv
from sunpeek.demo.demo_plant_script import get_demo_plant_nodata

plant = get_demo_plant_nodata()
use_csv(plant, csv_files=[sys.argv[1]], timezone="utc", datetime_template=DatetimeTemplates.year_month_day)
run_power_check(plant)
print(plant.arrays[0].tp.data.pint.to("W").pint.magnitude.sum() / 60 / 1e6)
