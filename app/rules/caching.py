"""`functools.cached_property` without its lock.

Python 3.11 has one lock for all objects of a class. While one request worked a property out, perhaps waiting for the
database, every other request that needed its own would wait too.
"""

import functools
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:

    class cached_property(functools.cached_property):
        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            value = instance.__dict__[self.attrname] = self.func(instance)
            return value
