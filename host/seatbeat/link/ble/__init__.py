"""Bluetooth Low Energy: Seatbeat nodes and standard heart-rate straps. bleak is imported late."""

from seatbeat.link.ble.gatt import StrapFrames
from seatbeat.link.ble.transport import BleTransport

__all__ = ["BleTransport", "StrapFrames"]
