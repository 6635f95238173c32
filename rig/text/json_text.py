"""JSON output: no infinity or NaN, and times in UTC."""

import json
import math
from datetime import UTC, datetime
from typing import Any


def finite(value: Any) -> Any:
    """With None for each infinity or NaN in it, which JSON cannot hold."""
    if isinstance(value, dict):
        return {key: finite(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [finite(part) for part in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_text(value: Any) -> str:
    return json.dumps(finite(value))


def utc(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%SZ}"
