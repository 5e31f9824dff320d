"""The base of each section of a shop's settings."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator


class SettingsSection(BaseModel):
    """A table of `pws.toml`, in which an empty text stands for a setting's default."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _drop_blanks(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {name: v for name, v in given.items() if v != "" or name not in cls.model_fields}
