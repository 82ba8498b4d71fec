"""Conditions in, alert states and notifications out. Time is an argument."""
