"""A study file with every key and its meaning, for ``lmpdrive init``."""

import json
import textwrap

from pydantic import BaseModel

from .model import Study

_EXAMPLES = {"data_file": "glass.data", "max_fit_rate": 0.01}


def commented_study(preset: str, glass: str = "kob-andersen-2d") -> str:
    """TOML that names the preset and the glass. All other keys are comments, at their values."""
    study = Study(preset=preset, glass=glass)
    lines = ["# A study for lmpdrive. To change a key, remove the # in front of it.", ""]
    for name, value in study:
        if not isinstance(value, BaseModel):
            lines += _key(study, name, prefix="")
            continue
        lines += ["", f"[{name}]", *_comment(type(value).__doc__), ""]
        for key, _ in value:
            lines += _key(value, key, prefix="#")
    return "\n".join(lines)


def _key(section: BaseModel, key: str, prefix: str) -> list[str]:
    value = getattr(section, key)
    if key in ("strain", "transient") and isinstance(value, tuple) and len(value) == 1:
        value = value[0]
    text = json.dumps(_EXAMPLES[key] if value is None else value)
    return [*_comment(type(section).model_fields[key].description), f"{prefix}{key} = {text}", ""]


def _comment(text: str | None) -> list[str]:
    return textwrap.wrap(text or "", 98, initial_indent="# ", subsequent_indent="# ")
