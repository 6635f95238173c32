"""The whole rig file."""

from dataclasses import dataclass, fields, replace
from pathlib import Path

from pydantic import Field, ValidationError

from rig.config.cycle import CycleSection, PrecoatSection, WashSection
from rig.config.display import DisplaySection, display_units
from rig.config.driven_steps import as_driven, driven_step_problems
from rig.config.fields import Section
from rig.config.links import LinkSection
from rig.config.notify import NotifySection
from rig.config.own_signals import rig_signals
from rig.config.plant import FilterSection, SlurrySection, ValveSection
from rig.config.precoat_filter import BodyFeedSection, ClaritySection, ClothSection
from rig.config.problems import describe
from rig.config.pump import PumpSection
from rig.config.requirements import kind_problems, plant_problems, running_problems
from rig.config.safety import SafetySection
from rig.config.signals import SignalSection
from rig.config.steps import PricesSection, StepSection
from rig.config.tuning import TuningSection
from rig.config.wiring import wiring_problems
from rig.control.settings import Settings
from rig.errors import InputError
from rig.physics.hydraulics import Valve
from rig.physics.process import Mode, Process, Recipe, Wash
from rig.physics.steps import CycleStep, FilterKind, StepKind
from rig.places import database_path
from rig.text import read_text
from rig.text.toml_file import parse_toml


class RigConfig(Section):
    name: str = Field(min_length=1)
    database: str | None = None
    filter: FilterSection
    slurry: SlurrySection
    pump: PumpSection | None = None
    valve: ValveSection | None = None
    cycle: CycleSection
    steps: list[StepSection] = Field(default_factory=list)
    prices: PricesSection | None = None
    precoat: PrecoatSection = PrecoatSection()
    clarity: ClaritySection | None = None
    body_feed: BodyFeedSection | None = None
    cloth: ClothSection = ClothSection()
    wash: WashSection = WashSection()
    safety: SafetySection = SafetySection()
    tuning: TuningSection = TuningSection()
    notify: NotifySection = NotifySection()
    display: DisplaySection = DisplaySection()
    links: dict[str, LinkSection] = Field(default_factory=dict)
    signals: dict[str, SignalSection] = Field(default_factory=dict)
    columns: dict[str, str] = Field(default_factory=dict)
    """For each signal, its heading in a historian's export."""

    @property
    def lacks_watchdog(self) -> bool:
        """As far as the file tells. Only `rig check` reads a drive's own bus timeout."""
        pump = self.signals.get("pump")
        return pump is not None and pump.watchdog is None and "heartbeat" not in self.signals

    def process(self) -> Process:
        level = self.signals.get("filtrate_level")
        return Process(
            **self.filter.process_keys(),
            **self.slurry.process_keys(self.cycle.max_moisture),
            charge=self.cycle.charge,
            max_moisture=self.cycle.max_moisture,
            steps=self._steps(),
            prices=self.prices.prices() if self.prices else None,
            pump=self.pump.supply(self.slurry.density) if self.pump else None,
            valve=Valve(**self.valve.model_dump()) if self.valve else None,
            body_feed=self.body_feed.body_feed() if self.body_feed else None,
            tank_area=level.cross_section if level else None,
        )

    def _steps(self) -> tuple[CycleStep, ...]:
        steps = tuple(section.step() for section in self.steps) or Process.steps
        if self.cycle.mode is not Mode.OBSERVE:
            return as_driven(steps)
        if self.filter.kind is FilterKind.MEMBRANE_PRESS and not self.steps:
            return (*steps, CycleStep(kind=StepKind.SQUEEZE))
        return steps

    def recipe(self) -> Recipe:
        return Recipe(
            **self.cycle.model_dump(include={field.name for field in fields(Recipe)}),
            dose=self.body_feed.dose if self.body_feed else None,
            programme=self.cycle.programme,
            wash=Wash(**self.wash.model_dump()),
        )

    def settings(self) -> Settings:
        return Settings(
            process=self.process(),
            recipe=self.recipe(),
            period=self.cycle.period,
            signals=rig_signals(self.signals),
            stop_at_optimum=self.cycle.at_optimum == "stop",
            stop_warning=self.cycle.stop_warning,
            learn_downtime=self.cycle.learn_downtime,
            precoat_time=self.precoat.time,
            precoat_valve_time=self.precoat.valve_time,
            fill_time=self.cycle.fill_time,
            clarity=self.clarity.clarity() if self.clarity else None,
            limits=self.safety.limits(),
            tuning=self.tuning.tuning(self.cycle.period if self.clarity else None),
        )


@dataclass(frozen=True)
class RigFile:
    path: Path
    text: str
    config: RigConfig

    @property
    def database(self) -> Path:
        return database_path(self.path, self.config.database)

    def settings(self) -> Settings:
        """With alarms in the user's units."""
        shown = display_units(self.config.display, self.text)
        units = {kind: (label, conversion.gain) for kind, (label, conversion) in shown.items()}
        return replace(self.config.settings(), units=units)

    def require_links(self) -> None:
        unread = [name for name, signal in self.config.signals.items() if not signal.link]
        _refuse(self.path, [f"signals.{name}.link: is missing; add it" for name in unread])

    def require_runnable(self) -> None:
        """Refuse a rig that can be planned or replayed, but not safely run."""
        self.require_links()
        settings = self.config.settings()
        _refuse(self.path, [*running_problems(settings), *driven_step_problems(settings)])


def load_rig(path: Path) -> RigFile:
    return parse_rig(read_text(path), path)


def parse_rig(text: str, path: Path) -> RigFile:
    try:
        config = RigConfig.model_validate(parse_toml(text, path))
    except ValidationError as error:
        raise _refusal(path, describe(error, RigConfig)) from None
    _refuse(
        path,
        [
            *plant_problems(config.settings(), config.cycle),
            *kind_problems(config.process(), config.filter, config.cycle),
            *wiring_problems(config.links, config.signals, path.parent),
        ],
    )
    return RigFile(path, text, config)


def _refuse(path: Path, problems: list[str]) -> None:
    if problems:
        raise _refusal(path, problems)


def _refusal(path: Path, problems: list[str]) -> InputError:
    return InputError("\n".join(f"{path}: {problem}" for problem in problems))
