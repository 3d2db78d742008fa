#!/usr/bin/env python3
"""Makes the invented tables of the guide. Run it to write them to data/examples/."""

import csv
import math
import random
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from pathlib import Path

from lab import measure

FOLDER = Path(__file__).parent / "examples"
Rows = Iterator[dict[str, object]]


def poisson(dice: random.Random, mean: float) -> int:
    count, waited = 0, dice.expovariate(1)
    while waited < mean:
        count, waited = count + 1, waited + dice.expovariate(1)
    return count


def houses(dice: random.Random) -> Rows:
    districts = {"centre": 5200, "harbour": 4300, "hills": 3600, "outskirts": 2600}
    conditions = {"newly renovated": 1.15, "well kept": 1, "lived in": 1, "needs repair": 0.8}
    extras = ["sunny garden", "quiet street", "near the station", "small cellar", "open kitchen"]
    for _ in range(400):
        district, condition = dice.choice(list(districts)), dice.choice(list(conditions))
        area, built = round(dice.lognormvariate(4.5, 0.35)), dice.randint(1920, 2020)
        price = districts[district] * 90 * (area / 90) ** 0.85 * conditions[condition]
        price *= (1 + ((built - 1965) / 110) ** 2) * dice.lognormvariate(0, 0.08)
        yield {
            "district": district,
            "area": area,
            "built": built if dice.random() > 0.05 else "",
            "listing": ", ".join([condition, *dice.sample(extras, 2)]),
            "price": int(round(price, -2)),
        }


def reactions(dice: random.Random) -> Rows:
    settings = [(40, 10), (40, 60), (60, 20), (70, 70), (80, 10), (120, 70), (130, 10), (130, 60)]
    for i, (temperature, minutes) in enumerate(settings):
        solvent = ["ethanol", "toluene", "water"][i % 3]
        measured = measure(temperature, minutes, solvent)
        yield {
            "temperature": temperature,
            "minutes": minutes,
            "solvent": solvent,
            "yield": measured,
        }


def patients(dice: random.Random) -> Rows:
    for patient in range(1, 61):
        own, dose = dice.gauss(0, 8), dice.choice([0, 10, 20])
        for week in range(0, 12, 2):
            pressure = 150 + own - 0.9 * dose * (1 - math.exp(-week / 3)) + dice.gauss(0, 3)
            yield {
                "patient": f"P{patient:02}",
                "dose": dose,
                "week": week,
                "pressure": round(pressure, 1),
            }


def pumps(dice: random.Random) -> Rows:
    for _ in range(400):
        load, seal = dice.randint(40, 100), dice.choice(["rubber", "ceramic"])
        usual = (55 if seal == "ceramic" else 32) * math.exp((70 - load) / 50)
        life, watched = dice.weibullvariate(usual, 2.5), dice.uniform(12, 72)
        months = round(min(life, watched), 1)
        yield {"load": load, "seal": seal, "months": months, "failed": int(life <= watched)}


def policies(dice: random.Random) -> Rows:
    areas = {"city": 1.5, "town": 1, "country": 0.7}
    for _ in range(1500):
        age, area = dice.randint(18, 80), dice.choice(list(areas))
        years = round(dice.uniform(0.1, 3), 2)
        rate = 0.2 * areas[area] * (1 + 2.5 * math.exp((18 - age) / 8))
        yield {"age": age, "area": area, "years": years, "claims": poisson(dice, rate * years)}


def sales(dice: random.Random) -> Rows:
    for days in range(731):
        day, offer = date(2023, 1, 1) + timedelta(days), dice.random() < 0.15
        mean = (80 + days / 40) * [0.9, 0.85, 0.9, 1, 1.2, 1.45, 1.1][day.weekday()]
        mean *= (1 + 0.12 * math.cos(2 * math.pi * days / 365.25)) * (1.3 if offer else 1)
        yield {"day": day, "offer": "yes" if offer else "no", "loaves": poisson(dice, mean)}


def trial(dice: random.Random) -> Rows:
    for i in range(600):
        age, severity = dice.randint(25, 80), dice.choice(["mild", "severe"])
        treated = i % 2
        days = (14 if severity == "severe" else 8) * math.exp((age - 50) / 120)
        days *= (0.7 if severity == "severe" else 0.97) ** treated * dice.lognormvariate(0, 0.3)
        yield {"age": age, "severity": severity, "treated": treated, "days": round(days, 1)}


TABLES: list[Callable[[random.Random], Rows]] = [
    houses,
    reactions,
    patients,
    pumps,
    policies,
    sales,
    trial,
]


def write_tables(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for table in TABLES:
        rows = list(table(random.Random(1)))
        with open(folder / f"{table.__name__}.csv", "w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)


if __name__ == "__main__":
    write_tables(FOLDER)
