"""Print the seconds that the effects of an ingested lab's studies take, with their imports, loading and storing."""

import sys
import time
from importlib import import_module
from pathlib import Path

from sunrig.sql import records, warehouse

with warehouse.writing(Path(sys.argv[1])) as db:
    began = time.perf_counter()
    import_module("sunrig.flows.ingest.effects").renew_effects(db, records.studies(db))
    print(time.perf_counter() - began)
