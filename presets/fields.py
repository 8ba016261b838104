"""What the table of parameters is written with."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Settings(BaseModel):
    model_config = ConfigDict(
        extra="forbid", strict=True, validate_assignment=True, allow_inf_nan=False
    )


def number(
    default: float | None, low: float, high: float, about: str, unit: str = "", log: bool = False
) -> Any:
    """`log` spreads a controller's travel by ratio, as suits times and frequencies."""
    extra: dict[str, Any] = {"unit": unit, "log": log}
    return Field(default, ge=low, le=high, description=about, json_schema_extra=extra)


def option(default: Any, about: str) -> Any:
    return Field(default, description=about)


def group(kind: Any, about: str = "") -> Any:
    return Field(default_factory=kind, description=about)
