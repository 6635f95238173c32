"""The dashboard: asks the service twice a second, and hands the answer to every panel."""

import asyncio
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import cycle
from typing import Any, ClassVar

from textual import events, work
from textual.app import App, ComposeResult
from textual.widgets import ContentSwitcher

from rig.dashboard.bell import Bell
from rig.dashboard.demo_controls import DemoControls
from rig.dashboard.dialogs.key_list import KeyList
from rig.dashboard.dialogs.menu import Menu
from rig.dashboard.keys import DEMO_KEYS, KEYS, keys_of
from rig.dashboard.link import Link, LinkDown, in_thread
from rig.dashboard.pages import NEEDS, new_page
from rig.dashboard.run_commands import RunCommands
from rig.dashboard.sender import Sender
from rig.dashboard.view import View
from rig.dashboard.widgets.alarm_bar import AlarmBar
from rig.dashboard.widgets.headline import Headline
from rig.dashboard.widgets.key_bar import KeyBar
from rig.dashboard.widgets.panel import Panel
from rig.dashboard.widgets.top_bar import PAGES, TopBar
from rig.service.client import Client
from rig.service.messages import Live

INTERVAL = 0.5
_SPEEDS = (1.0, 2.0, 5.0, 10.0, 25.0, 50.0, 75.0, 150.0, 300.0)


class Dashboard(App[None]):
    TITLE = "filter-rig"
    CSS_PATH = "dashboard.tcss"
    BINDINGS: ClassVar = [*KEYS, *DEMO_KEYS]
    ENABLE_COMMAND_PALETTE = False

    def __init__(
        self,
        client: Client,
        demo: DemoControls | None = None,
        *,
        leave: threading.Event | None = None,
        clock: Callable[[], datetime] = datetime.now,
    ) -> None:
        """Setting `leave`, from any thread or a signal handler, closes the dashboard."""
        super().__init__()
        self.HORIZONTAL_BREAKPOINTS = [(0, "narrow"), (116, "wide"), (160, "widest")]
        self.VERTICAL_BREAKPOINTS = [(0, "short"), (36, "tall"), (52, "tallest")]
        self._link = Link(client)
        self._demo = demo
        self._clock = clock
        self._leave = leave or threading.Event()
        self._bell = Bell()
        self._refresh_now = asyncio.Event()
        self._sender = Sender(self, self._link, lambda: self.view, self._refresh_now.set)
        self._commands = RunCommands(self, self._sender)
        self._panels: list[Panel] = []
        self.view = View(clock())

    def compose(self) -> ComposeResult:
        yield TopBar()
        yield Headline()
        yield AlarmBar()
        yield ContentSwitcher(new_page(self.view.page), initial=self.view.page)
        yield KeyBar()

    def on_mount(self) -> None:
        self._panels = list(self.query(Panel))
        self._show()
        self._follow()

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key):
            self._bell.hush()
        await super().on_event(event)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """While a dialog is open, the other keys are its own."""
        return len(self.screen_stack) == 1 or action in ("emergency_stop", "quit")

    async def action_page(self, page: str) -> None:
        main = self.screen_stack[0]
        switcher = main.query_one(ContentSwitcher)
        # Not before it is wanted, since every dialog that closes has all panels styled anew.
        if not switcher.query(f"#{page}"):
            await switcher.add_content(new_page(page))
            self._panels = list(main.query(Panel))
        switcher.current = page
        main.query_one(Headline).display = page == "overview"
        main.set_focus(next(iter(main.query(f"#{page} VerticalScroll")), None))
        self._show(page=page)
        self._refresh_now.set()

    async def action_turn(self, by: int) -> None:
        await self.action_page(PAGES[(PAGES.index(self.view.page) + by) % len(PAGES)])

    def action_keys(self) -> None:
        self.push_screen(KeyList(keys_of(self.view.live) + DEMO_KEYS * bool(self._demo)))

    def action_close(self) -> None:
        self.exit()

    def action_emergency_stop(self) -> None:
        self.action_send("emergency-stop")
        # A question that was open, such as whether to start, is not left to be answered yes.
        while len(self.screen_stack) > 1:
            self.pop_screen()

    def action_send(self, action: str) -> None:
        self.run_worker(self._sender.send(action))

    async def action_operate(self, name: str) -> None:
        if self.view.live is None:
            self._sender.refuse("The service is not running.")
        else:
            await getattr(self._commands, name)(self.view.live)

    def action_speed(self, direction: int) -> None:
        if demo := self._demo:
            further = [speed for speed in _SPEEDS if (speed - demo.speed) * direction > 0]
            demo.speed = (min if direction > 0 else max)(further, default=demo.speed)
            self._refresh_now.set()

    @work
    async def action_faults(self) -> None:
        if demo := self._demo:
            options = {
                fault: f"● {fault} (mend it)" if present else f"○ {fault}"
                for fault, present in demo.faults().items()
            }
            if fault := await self.push_screen_wait(Menu("Cause which fault?", options)):
                await in_thread(demo.toggle, fault)

    @work
    async def _follow(self) -> None:
        for details_due in cycle((True, False)):
            if self._leave.is_set():
                self.exit()
                return
            details_due |= self._refresh_now.is_set()
            self._refresh_now.clear()
            self._show(**await self._fetch_changes(details_due))
            with suppress(TimeoutError):
                async with asyncio.timeout(INTERVAL):
                    await self._refresh_now.wait()

    async def _fetch_changes(self, with_details: bool) -> dict[str, Any]:
        try:
            live = await self._link.fetch(Live)
        except LinkDown as error:
            return {"lost": str(error)}
        changes: dict[str, Any] = {"live": live, "lost": None, "heard_at": self._clock()}
        with suppress(LinkDown):
            for kind in NEEDS[self.view.page] if with_details else ():
                changes[kind.question] = await self._link.fetch(kind)
        return changes

    def _show(self, **changes: Any) -> None:
        speed = self._demo.pace if self._demo else None
        self.view = replace(self.view, now=self._clock(), speed=speed, **changes)
        if not self.is_running:
            return
        self.screen_stack[0].query_one(ContentSwitcher).set_class(self.view.stale, "stale")
        for panel in self._panels:
            panel.show(self.view)
        if self._bell.is_due(self.view):
            self.bell()
