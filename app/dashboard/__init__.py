"""The Solara page. Its components also work in a notebook."""

from .components import CountyMap, Curves, Network
from .page import Dashboard

__all__ = ["CountyMap", "Curves", "Dashboard", "Network"]
