"""Stirred batch vessels: K from the rate at which a batch heats or cools."""
