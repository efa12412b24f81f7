"""Bringing data in and out: inspecting, importing, editing and exporting."""
