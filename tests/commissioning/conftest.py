from tests.drivers.virtual_wire import wire

__all__ = ["wire"]
