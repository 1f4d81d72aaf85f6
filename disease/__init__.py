"""Stages of disease, transmission, and solving for R0."""

from .modifiers import Modifiers

__all__ = ["Modifiers"]
