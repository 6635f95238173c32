"""The section that sets the units on the screen."""

from rig.config.fields import Section


class DisplaySection(Section):
    pass
