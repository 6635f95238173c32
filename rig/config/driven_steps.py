"""What `[[steps]]` means on a rig that we drive, and what it must say for that to be safe."""

import math
from collections.abc import Iterator
from dataclasses import replace

from rig.config.problems import suggestion
from rig.control.settings import Settings
from rig.physics.process import Mode, Wash
from rig.physics.steps import CycleStep, FilterKind, StepKind
from rig.signals import SIGNALS, Role, named

_HEADROOM = 1.15  # times a squeeze's pressure: beyond a regulator's error and a pump's pulses
_NOT_A_STEP_S = ("vent", "recirculation")


def as_driven(steps: tuple[CycleStep, ...]) -> tuple[CycleStep, ...]:
    """With the defaults filled in. The log's `step` column counts them from 1."""
    driven: list[CycleStep] = []
    for number, step in enumerate(steps, 1):
        outputs = step.outputs or ("pump" if step.kind is StepKind.FEED else step.kind.value,)
        if not step.outputs and _can_hold_squeeze(step, driven):
            outputs += ("squeeze",)  # a cake that is let go can crack, or slump in its chamber
        limit = step.max_pressure
        if limit is None and step.kind is StepKind.SQUEEZE and step.pressure:
            limit = _HEADROOM * step.pressure
        step = replace(step, outputs=outputs, max_pressure=limit)
        if len(steps) > 1 and not step.plc_steps:
            step = replace(step, plc_steps=(number,))
        driven.append(step)
    return tuple(driven)


def _can_hold_squeeze(step: CycleStep, before: list[CycleStep]) -> bool:
    if step.kind is StepKind.SQUEEZE or not before or "squeeze" not in before[-1].outputs:
        return False
    held = [one.pressure for one in before if one.kind is StepKind.SQUEEZE and one.pressure]
    return not held or held[-1] > (step.pressure or 0.0)


def driven_step_problems(settings: Settings) -> Iterator[str]:
    process = settings.process
    signals = settings.signals
    if settings.recipe.mode is Mode.OBSERVE:
        for number, step in enumerate(process.steps):
            if step.outputs or step.needs or step.max_pressure:
                yield f"steps.{number}: outputs, needs and max_pressure are for a driven rig"
        return
    for number, step in enumerate(process.steps):
        for problem in (*_wiring_problems(step, settings), *_limit_problems(step, settings)):
            yield f"steps.{number}: {problem}"
    used = {name for step in process.steps for name in step.outputs}
    for name in named(Role.SWITCH, among=signals):
        if name not in used and (name in ("squeeze", "blow") or name not in SIGNALS):
            yield f"signals.{name}: no step switches it on; list it in a step's outputs"
    if len(process.steps) == 1:
        return
    if "step" in signals:
        yield "signals.step: is for a PLC's steps, and this rig runs its own; remove it"
    if settings.recipe.wash != Wash():
        yield 'wash: cannot stand beside [[steps]]; write a step with kind = "wash"'


def _wiring_problems(step: CycleStep, settings: Settings) -> Iterator[str]:
    switches = [n for n in named(Role.SWITCH, among=settings.signals) if n not in _NOT_A_STEP_S]
    contacts = named(Role.CONTACT, among=settings.signals)
    for name in step.outputs:
        if name in SIGNALS and name not in settings.signals:
            if name != "pump":  # every driven rig is asked for that
                yield f"needs [signals.{name}]; add that, or name its switches in outputs"
        elif name not in switches:
            yield f"outputs: {name} is no switch that a step can use; {suggestion(name, switches)}"
    for name in step.needs:
        if name not in contacts:
            yield f"needs: {name} is no on/off input of this rig; {suggestion(name, contacts)}"
    on = set(step.outputs)
    if step.kind is StepKind.FEED and on & {"squeeze", "wash", "blow"}:
        yield "outputs: the feed must not squeeze, wash or blow"
    if "pump" in on and step.kind in (StepKind.SQUEEZE, StepKind.BLOW):
        yield f"outputs: the feed must be off in a {step.kind}; remove pump"
    if on >= {"wash", "blow"}:
        yield "outputs: wash and blow would drive each other's line; keep one"
    if "squeeze" in on and step.kind is not StepKind.SQUEEZE and not _squeezed(step, settings):
        yield 'outputs: squeeze can be held only after a step with kind = "squeeze"'


def _limit_problems(step: CycleStep, settings: Settings) -> Iterator[str]:
    process = settings.process
    if step.kind is not StepKind.FEED and step.time is None and math.isinf(step.max_time):
        yield "nothing would end it for certain; add time or max_time"
    if step.kind is StepKind.SQUEEZE:
        if step.max_pressure is None:
            yield "nothing limits the membranes; add pressure or max_pressure"
        if "squeeze_pressure" not in settings.signals:
            yield "a squeeze cannot run without [signals.squeeze_pressure]; add that"
        if process.kind is FilterKind.OTHER:
            yield 'empty chambers tear membranes; add filter.kind = "membrane-press" and min_fill'
    elif step.kind is not StepKind.FEED and "inlet_pressure" not in settings.signals:
        yield f"a {step.kind} cannot run without [signals.inlet_pressure]; add that"
    elif max(step.pressure or 0.0, step.max_pressure or 0.0) > process.max_pressure:
        yield "its pressure is above filter.max_pressure; lower it"


def _squeezed(step: CycleStep, settings: Settings) -> bool:
    steps = settings.process.steps
    return any(earlier.kind is StepKind.SQUEEZE for earlier in steps[: steps.index(step)])
