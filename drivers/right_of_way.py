"""Lets a stop command go ahead of work that has already begun."""

import threading


class Overtaken(Exception):
    """The work was dropped between two frames, and can be begun again."""


class RightOfWay(threading.Event):
    """Set while a stop command waits for the link."""

    def give_way(self) -> None:
        if self.is_set():
            raise Overtaken
