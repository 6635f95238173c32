"""When a deep clean or a new cloth pays for the time that it takes.

The rule is the same as for the optimal stop: service the cloth once the next cycle's mean flow
would be below the mean from one service to the next, the service included. All that is assumed is
that the cloth's resistance changes smoothly with its age.
"""

import math
import statistics
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rig.advice.item import DRAWS, Item, Verdict, interval_of
from rig.advice.past import ClothLife, Past
from rig.control.values import Action
from rig.physics.carman import Cake
from rig.physics.prediction import predict_cycle
from rig.physics.resistance import Array

_FEWEST_CYCLES = 5  # a line through fewer leaves too little to judge its scatter by
_CYCLES_FOR_A_BEND = 10  # a parabola through fewer follows their scatter
_SURE_ENOUGH = 0.8  # the peak is flat, so waiting a few cycles to be sure costs next to nothing
_GRID_POINTS = 12  # values of Rm at which a cycle is predicted
_MOST_AGES = 100  # at which a cloth's smooth course is worked out
_VERBS: dict[str, str] = {
    Action.CLOTH_CLEANED: "Deep-clean the cloth",
    Action.CLOTH_CHANGED: "Change the cloth",
}


def cloth_advice(past: Past, service_times: Mapping[str, float]) -> Item:
    life = past.lives[-1]
    if not service_times:
        return _unknown("The rig file gives neither cloth.cleaning_time nor cloth.change_time.")
    if len(life.runs) < _FEWEST_CYCLES or not past.measured:
        needed = f"It takes {_FEWEST_CYCLES} cycles that show this cloth's resistance"
        return _unknown(f"{needed} to see it age: {len(life.runs)} so far.")
    ages = np.unique(np.linspace(0, life.cycles, _MOST_AGES).round())
    courses = _drawn_courses(life, ages)
    cake = _usual_cake(past)
    renewed = {
        service: np.maximum(courses - courses[:, :1] + _rm_after(service, past, courses), 0.0)
        for service in service_times
    }
    grid = np.linspace(0, max(each.max() for each in (courses, *renewed.values())), _GRID_POINTS)
    volumes, times = _cycles(past, cake, grid)
    carrying_on = np.interp(courses[:, -1], grid, volumes / times)
    gains = {}
    for service, course in renewed.items():
        made, took = (
            np.cumsum(np.interp(course[:, :-1], grid, column) * np.diff(ages), axis=1)
            for column in (volumes, times)
        )
        gains[service] = (made / (took + service_times[service])).max(axis=1) / carrying_on - 1
    service = max(gains, key=lambda service: float(gains[service].mean()))
    start, now = np.median(courses[:, [0, -1]], axis=0)
    aged = f"In {life.cycles} cycles its resistance has gone from {start:.2g} to {now:.2g} 1/m."
    aged = aged.replace("e+", "e")
    if np.mean(gains[service] > 0) < _SURE_ENOUGH:
        verdict = Verdict.KEEP
        text = f"Keep the cloth: a service would not pay yet. {aged}"
    else:
        verdict = Verdict.CHANGE
        text = f"{_VERBS[service]}. {aged}"
    return Item("cloth", verdict, text, interval_of(gains[service]), life.runs)


def _unknown(text: str) -> Item:
    return Item("cloth", Verdict.UNKNOWN, text)


def _usual_cake(past: Past) -> Cake:
    """The median cake of the cycles at the present dose, or else the last one."""
    dose = past.recent[-1].dose
    alike = [
        cake
        for cycle, cake in past.measured
        if not (dose and cycle.dose) or math.isclose(cycle.dose, dose, rel_tol=0.1)
    ] or [past.measured[-1][1]]
    return replace(alike[-1], alpha_c=float(np.median([cake.alpha_c for cake in alike])))


def _drawn_courses(life: ClothLife, ages: Array) -> Array:
    """Rm at each age, for each draw from a line or parabola through the cloth's history."""
    terms = 3 if len(life.runs) >= _CYCLES_FOR_A_BEND else 2
    design = np.vander(np.divide(life.ages, life.cycles), terms)
    scale = max(life.resistances) or 1.0
    measured = np.divide(life.resistances, scale)
    fitted = np.linalg.lstsq(design, measured, rcond=None)[0]
    free = len(measured) - terms
    covariance = np.linalg.inv(design.T @ design) * np.sum((measured - design @ fitted) ** 2) / free
    random = np.random.default_rng(0)
    errors = random.multivariate_normal(np.zeros(terms), covariance, DRAWS)
    draws = fitted + errors / np.sqrt(random.chisquare(free, (DRAWS, 1)) / free)
    courses = draws @ np.vander(ages / life.cycles, terms).T
    return np.asarray(np.clip(courses, 0.0, 3.0) * scale)


def _rm_after(service: str, past: Past, courses: Array) -> Array | float:
    """The Rm that this kind of service last gave.

    If it was never tried, a clean gives this cloth's first Rm, and a change the lowest first Rm.
    """
    if past.lives[-1].service == service:
        return courses[:, :1]
    starts = [(life.service, _first_resistance(life)) for life in past.lives[:-1] if life.runs]
    if tried := [start for began_by, start in starts if began_by == service]:
        return tried[-1]
    if service == Action.CLOTH_CLEANED or not starts:
        return courses[:, :1]
    return np.minimum(courses[:, :1], min(start for _, start in starts))


def _first_resistance(life: ClothLife) -> float:
    first = slice(_FEWEST_CYCLES)
    if len(life.runs) < _FEWEST_CYCLES:
        return life.resistances[0]
    return float(np.polyfit(life.ages[first], life.resistances[first], 1)[1])


def _cycles(past: Past, cake: Cake, resistances: Array) -> tuple[Array, Array]:
    """The filtrate and the whole time of a cycle on each cloth."""
    recipe = past.recipe
    later = 0.0
    if past.process.has_whole_cycle:  # its feed makes the usual cake, however long that takes
        volume = statistics.median(cycle.volume for cycle in past.recent)
        recipe = replace(recipe, downtime=None, batch=volume)
        length = statistics.median(cycle.volume / cycle.mean_flow for cycle in past.recent)
        feed = predict_cycle(past.process, recipe, cake).stop
        later = max(length - past.recipe.dead_time - feed.time - feed.wash_time, 0.0)
    stops = [
        predict_cycle(past.process, recipe, replace(cake, medium_resistance=medium)).stop
        for medium in resistances.tolist()
    ]
    times = [stop.time + stop.wash_time + later + past.recipe.dead_time for stop in stops]
    return np.array([stop.volume for stop in stops]), np.array(times)
