"""Reference data kept outside the repository. Checks that need it run only where it is found."""

import os
from pathlib import Path

_folder = Path(os.environ.get("FOULCAST_REFERENCE_DIR") or Path(__file__).parents[3] / "shared")
REFERENCE_DIR = _folder if (_folder / "acceptance").is_dir() else None
