"""The public name of `reporting.plot`."""

from .reporting.plot import PlanView, new_figure, save_figure

__all__ = ["PlanView", "new_figure", "save_figure"]
