"""Everything that `run.toml` can say. Each of its tables is in `sections/`."""

from msgspec import field

from pems.model.sections.alignment import Alignment, Response
from pems.model.sections.calibration import Calibration, Check
from pems.model.sections.cleaning import Cleaning
from pems.model.sections.in_service import InService
from pems.model.sections.instrument import InstrumentSettings
from pems.model.sections.machine import Fuel, Machine, Method, Site
from pems.model.sections.modes import Marks, ModeRules
from pems.model.sections.results import Accuracy, OwnLimits, Particles, Pm
from pems.model.sections.stream import Section, StreamSettings

SETTINGS_FORMAT = 1


class Settings(Section, frozen=True, kw_only=True):
    format: int = SETTINGS_FORMAT
    simulated: bool = False
    machine: Machine = field(default_factory=Machine)
    site: Site = field(default_factory=Site)
    fuel: Fuel = field(default_factory=Fuel)
    cleaning: Cleaning = field(default_factory=Cleaning)
    alignment: Alignment = field(default_factory=Alignment)
    response: Response = field(default_factory=Response)
    marks: Marks = field(default_factory=Marks)
    modes: ModeRules = field(default_factory=ModeRules)
    in_service: InService = field(default_factory=InService)
    method: Method = field(default_factory=Method)
    pm: Pm = field(default_factory=Pm)
    particles: Particles = field(default_factory=Particles)
    accuracy: Accuracy = field(default_factory=Accuracy)
    limits: OwnLimits = field(default_factory=OwnLimits)
    calibration: Calibration = field(default_factory=Calibration)
    check: tuple[Check, ...] = ()
    stream: tuple[StreamSettings, ...] = ()
    instrument: tuple[InstrumentSettings, ...] = ()
