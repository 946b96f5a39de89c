"""`[in_service]`."""

from typing import Annotated

from msgspec import Meta

from pems.model.sections.stream import Section


class InService(Section, frozen=True, kw_only=True):
    reference_work_kwh: Annotated[float, Meta(gt=0)] | None = None
