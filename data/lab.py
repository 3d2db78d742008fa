#!/usr/bin/env python3
"""Stands in for the laboratory of the guide: prints a measured row for each row of a CSV file."""

import csv
import math
import random
import sys

BEST_YIELDS = {"water": 55, "ethanol": 90, "toluene": 70}


def measure(temperature: float, minutes: float, solvent: str) -> float:
    """The yield of an invented reaction, with an error of about 1."""
    heat, wait = (temperature - 95) / 30, (minutes - 40 + (temperature - 95) / 3) / 30
    error = random.Random(f"{temperature:g} {minutes:g} {solvent}").gauss(0, 1)
    return round(max(0, BEST_YIELDS[solvent] * math.exp(-(heat**2 + wait**2) / 2) + error), 1)


if __name__ == "__main__":
    with open(sys.argv[1], newline="") as file:
        for row in csv.DictReader(file):
            temperature, minutes, solvent = row["temperature"], row["minutes"], row["solvent"]
            result = measure(float(temperature), float(minutes), solvent)
            print(temperature, minutes, solvent, result, sep=",")
