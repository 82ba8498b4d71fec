"""Physical properties of sugar solutions, water and steam.

Every function takes numbers or arrays and returns an array, which is NaN where the input is outside the stated range.
Units are SI, with temperatures in °C and Brix and purity in per cent.
"""
