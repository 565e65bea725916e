"""Drivers for real instruments. Each protocol is decoded separately from the port it comes on."""
