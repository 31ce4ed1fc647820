"""What every solve on a WilsonDirac asks of its arguments."""

from ..dirac.wilson import WilsonDirac
from ..errors import InputError
from ..solver.settings import Settings


def checked_settings(dirac: object, settings: object) -> Settings:
    """The settings or the default ones, once both arguments are of the right kind."""
    if not isinstance(dirac, WilsonDirac):
        raise InputError(f"a solve takes a pl.WilsonDirac(gauge, ...), not a {type(dirac).__name__}")
    if not isinstance(settings, Settings | None):
        raise InputError(f"the settings must be a pl.Settings(...), not a {type(settings).__name__}")
    return settings or Settings()
