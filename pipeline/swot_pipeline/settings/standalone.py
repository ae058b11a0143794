"""A group of settings that users build themselves, outside `Settings`."""

from typing import Any

from pydantic import ValidationError

from swot_pipeline.errors import SwotError
from swot_pipeline.settings.declare import Group


class Standalone(Group):
    """Refuses a value in one line, where pydantic would raise an error of its own."""

    def __init__(self, /, **values: Any) -> None:
        if unknown := values.keys() - (names := type(self).model_fields.keys()):
            raise SwotError(f"{self.title} has no parameter {min(unknown)!r}. It has {', '.join(names)}.")
        try:
            super().__init__(**values)
        except ValidationError as error:
            fault = error.errors()[0]
            raise SwotError(f"{fault['loc'][0]} cannot be {fault['input']!r}. {fault['msg']}.") from None
