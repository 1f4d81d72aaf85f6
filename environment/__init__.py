"""Census data, households, schools, workplaces, commuting and the NetworkX view."""

from .errors import InputError
from .population import Population
from .settings import Share

__all__ = ["InputError", "Population", "Share"]
