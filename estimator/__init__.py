"""Rows in, K, R_f and forecast out. SI units, no I/O and no clock."""
