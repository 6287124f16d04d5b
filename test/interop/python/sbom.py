"""Checks each file named against the schema of CycloneDX 1.6. Prints a JSON list of faults, with null for none."""

import json
import sys
from pathlib import Path

from cyclonedx.schema import SchemaVersion
from cyclonedx.validation.json import JsonStrictValidator

validator = JsonStrictValidator(SchemaVersion.V1_6)
faults = [validator.validate_str(Path(path).read_text()) for path in sys.argv[1:]]
print(json.dumps([fault and str(fault)[:500] for fault in faults]))
