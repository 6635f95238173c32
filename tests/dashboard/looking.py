"""Reading the screen as an operator does."""

import asyncio
from contextlib import asynccontextmanager

from rig.dashboard.app import Dashboard
from tests.dashboard.canned import NOW


def strips(app):
    """The top screen, with its toasts."""
    return app.screen._compositor.render_strips()


def screen_text(app):
    return "\n".join(strip.text for strip in strips(app))


async def eventually(condition, explain=str):
    try:
        async with asyncio.timeout(120):
            while not condition():
                await asyncio.sleep(0.05)
    except TimeoutError:
        raise AssertionError(f"it never happened\n{explain()}") from None


async def sees(pilot, *texts):
    app = pilot.app
    await eventually(lambda: all(t in screen_text(app) for t in texts), lambda: screen_text(app))


@asynccontextmanager
async def watching(client, demo=None, size=(120, 40), **options):
    app = Dashboard(client, demo, **{"clock": lambda: NOW} | options)
    app.rung = []
    app.bell = lambda: app.rung.append(app.view)
    async with app.run_test(size=size, notifications=True) as pilot:
        await eventually(lambda: app.view.live or app.view.lost)
        yield pilot
