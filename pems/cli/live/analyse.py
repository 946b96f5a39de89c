"""Prints a run's summary as JSON. It is a process of its own, so that the logger stays small."""

import json
import sys
from pathlib import Path

from pems.api.process import process
from pems.model.errors import InputError

if __name__ == "__main__":
    try:
        summary = process(Path(sys.argv[1])).summary
    except InputError as error:
        summary = {"problem": str(error)}
    print(json.dumps(summary))
