"""Checks CBOR items against a grammar with zcbor.

Usage: cddl.py GRAMMAR, with lines of `RULE HEX` on stdin. Prints the verdicts as a JSON list.
"""

import contextlib
import io
import json
import sys
from pathlib import Path

from zcbor import CddlValidationError, DataTranslator

rules = DataTranslator.from_cddl(Path(sys.argv[1]).read_text(), default_max_qty=64).my_types


def is_valid(rule, item):
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            rules[rule].validate_str(bytes.fromhex(item))
        return True
    except CddlValidationError:
        return False


print(json.dumps([is_valid(*line.split()) for line in sys.stdin]))
