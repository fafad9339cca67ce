"""What the API's JSON is made of."""

import math
from typing import Annotated

from pydantic import BaseModel, ConfigDict, PlainSerializer, WithJsonSchema

from wattward.series.clock import iso


def _rounded(value: float) -> float | None:
    return round(value, 4) + 0.0 if math.isfinite(value) else None


Number = Annotated[float, PlainSerializer(_rounded), WithJsonSchema({"type": "number"})]
Time = Annotated[
    float, PlainSerializer(iso), WithJsonSchema({"type": "string", "format": "date-time"})
]


class Shown(BaseModel):
    """An answer. What is stale or unknown is null, never 0."""

    model_config = ConfigDict(json_schema_serialization_defaults_required=True)


class Given(BaseModel):
    """A request's body. A key that is not known is refused."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)
