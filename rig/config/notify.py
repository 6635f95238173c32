"""The section that says whom to tell."""

from rig.config.fields import Section


class NotifySection(Section):
    pass
