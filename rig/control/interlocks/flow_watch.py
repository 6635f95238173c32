"""Whether the flow instruments can be believed. The cake and the vessel are counted by them."""

from rig.control.causes import Cause, alarm
from rig.control.interlocks.evidence import TRICKLE, Evidence, Suspicion
from rig.control.settings import Settings
from rig.signals import Role, named

_AGREES = 0.8  # of the largest flow; less is beyond any instrument's error
_PULSED = 0.85  # of a feed meter's reading, which may be taken at the crest of each pulse
_DELAYS_TO_SMOOTH = 2
_DELAYS_APART = 6  # longer than it takes to swap a vessel
_UNDIVERTED = 0.25  # of the usual flow
_DELAYS_TO_DIVERT = 2


class FlowWatch:
    def __init__(self, settings: Settings, evidence: Evidence) -> None:
        self._settings, self._evidence = settings, evidence
        limits = settings.limits
        self._guards = bool(settings.process.max_cake or limits.max_mass or limits.max_level)
        self._instruments = named(Role.METER, Role.VESSEL, among=settings.signals)
        noisy = named(Role.GAUGE, Role.METER, among=settings.signals)
        self._noisy = [name for name in noisy if name != evidence.gauge]
        # Behind a displacement pump, the feed meter counts only when nothing else does.
        self._pulsed = "feed_flow" if settings.process.supply.kind == "displacement" else None
        self._apart = Suspicion()
        """Kept through a pause, which mends no instrument."""
        self.rest()

    def rest(self) -> None:
        self._flows: dict[str, float] = {}
        self._filling = Suspicion()
        self.is_undiverted = False
        """The vessel fills although the rig is told to recirculate."""
        self.warnings: list[Cause] = []

    def track(self) -> None:
        causes = (
            self._frozen(),
            self._undiverted(),
            self._disagreement() if self._guards else None,
        )
        self.warnings = [cause for cause in causes if cause]

    def _frozen(self) -> Cause | None:
        evidence, delay = self._evidence, self._settings.trip_delay
        frozen = [
            name
            for name in self._noisy
            # Many instruments show exactly zero for anything small.
            if evidence.values.get(name)
            and evidence.movements[name].still_for > delay
            and evidence.movements[name].has_lost_its_noise
        ]
        if not frozen or evidence.is_filling:
            return None
        return alarm("reading-frozen", f"{', '.join(frozen)} has stopped moving", signals=frozen)

    def _undiverted(self) -> Cause | None:
        evidence, settings = self._evidence, self._settings
        # A totaliser, like a meter, sits ahead of the branch.
        tanks = (v for name, v in evidence.vessels.items() if name != "filtrate_volume")
        fills = evidence.sent.recirculation and any(
            (tank.flow or 0.0) > _UNDIVERTED * evidence.usual_flow for tank in tanks
        )
        patience = settings.precoat_valve_time + _DELAYS_TO_DIVERT * settings.trip_delay
        self.is_undiverted = self._filling.lasts(fills, evidence.elapsed, patience)
        if not self.is_undiverted:
            return None
        return alarm("not-diverted", "The rig is told to recirculate, but the vessel fills")

    def _disagreement(self) -> Cause | None:
        evidence, delay = self._evidence, self._settings.trip_delay
        if evidence.is_filling or evidence.is_diverted:
            self._flows = {}
            return None
        flows = {n: evidence.flows.get(n, 0.0) for n in self._instruments if n in evidence.values}
        # A vessel that is away counts as zero meanwhile, but is not held against it afterwards.
        if flows.keys() == evidence.flows.keys():
            share = evidence.elapsed / (_DELAYS_TO_SMOOTH * delay + evidence.elapsed)
            flows = {
                name: (1 - share) * self._flows.get(name, 0.0) + share * flow
                for name, flow in flows.items()
            }
            self._flows |= flows  # one that misses a reading keeps its mean
        counted = [flow for name, flow in flows.items() if name != self._pulsed]
        fed = [_PULSED * flow for name, flow in flows.items() if name == self._pulsed]
        most = max([0.0, *counted, *fed])
        if most <= 2 * TRICKLE * evidence.usual_flow:
            return None  # too little to tell, either way
        differ = any(flow < _AGREES * most for flow in counted)
        if not self._apart.lasts(differ, evidence.elapsed, _DELAYS_APART * delay):
            return None
        shown = (f"{name} {self._settings.show('flow', flow)}" for name, flow in flows.items())
        return alarm("volume-doubted", f"The flow instruments disagree: {', '.join(shown)}")
