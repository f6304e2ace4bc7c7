"""Reads the table of transitions, the upgrades that slow them, and the inspections so far."""
