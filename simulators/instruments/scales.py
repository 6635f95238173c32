"""Scales that speak lines of text."""

from simulators.instruments.device import Device


class Scale(Device):
    def answer(self, request: bytes) -> bytes | None:
        mass = self.mounting.read("filtrate_mass")
        if request != b"SI":
            return b"ES"
        if self.mounting.overloaded("filtrate_mass"):
            return b"S +"
        return b"S I" if mass is None else f"S D {mass:10.4f} kg".encode()
