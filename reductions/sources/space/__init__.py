"""One description of the space that a source's items lie in."""

from reductions.sources.space.description import Space
from reductions.sources.space.kinds import Kinds

__all__ = ["Kinds", "Space"]
