"""The networks' inputs, as src/features/encode.cpp and src/prediction/networks.cpp make them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hfhr._onnx import hashes
from hfhr._onnx.columns import Column
from hfhr._onnx.graph import Tensor, concat, stack


class Features(NamedTuple):
    """By network and row. The first axis has the length 1 if all networks see the same."""

    # [network, row, number], or nothing if all columns are looked up.
    numbers: list[Tensor]
    # For each looked-up column, the place of its feature among those of them all.
    levels: list[Tensor]


def count_numbers(columns: Sequence[Column]) -> int:
    return sum(column.width for column in columns if not column.is_looked_up)


def _encode(columns: Sequence[Column], values: Sequence[Tensor]) -> Features:
    numbers, levels = [], []
    first_level = 0
    for column, value in zip(columns, values, strict=True):
        if column.is_looked_up:
            levels.append(column.features(value).to(np.int64) + first_level)
            first_level += column.width
        else:
            numbers.append(column.features(value).to(np.float32))
    return Features([concat(numbers)] if numbers else [], levels)


def _guess(columns: Sequence[Column], plain: Features, networks: int) -> list[Tensor]:
    """Each column's values by network. The guesses at an unknown cell cover its column evenly."""
    words = [level.new_axis() for level in plain.levels] + [*map(hashes.bits_of, plain.numbers)]
    of_rows = hashes.crc32(concat(words), len(plain.levels) + count_numbers(columns))
    is_unknown = stack([column.is_unknown for column in columns], 0)

    def of_unknown_cells(values: Tensor) -> Tensor:
        return values.expand(is_unknown.shape()).reshape([-1]).keep(is_unknown.reshape([-1]))

    # A new label seeds its own guesses, and any other cell's are seeded by its row.
    labels = of_unknown_cells(stack([column.new_labels() for column in columns], 0))
    seeds = labels.equals("").where(of_unknown_cells(of_rows), hashes.hash_labels(labels))
    salts = of_unknown_cells(seeds.like(np.arange(len(columns))[:, None]))
    orders = hashes.permutations(hashes.scramble(seeds, salts), networks)
    levels = ((orders.to(float) + 0.5) / networks).op("Transpose")
    counts = is_unknown.to(np.int64).reshape([-1]).op("CumSum", orders.like(0))
    places = (counts - 1).reshape(is_unknown.shape())
    return [
        column.is_unknown.where(
            column.possible_value(levels.take(places.take(i), 1)), column.value
        ).expand([networks, 1])
        for i, column in enumerate(columns)
    ]


def features_of(columns: Sequence[Column], networks: int, doubts_unknown_cells: bool) -> Features:
    plain = _encode(columns, [column.value.new_axis(0) for column in columns])
    if not doubts_unknown_cells:
        return plain

    def flat(features: Features) -> list[Tensor]:
        return features.numbers + features.levels

    has_unknown = stack([column.is_unknown for column in columns]).any()
    chosen = has_unknown.graph.branch(
        has_unknown,
        lambda: flat(_encode(columns, _guess(columns, plain, networks))),
        lambda: flat(plain),
    )
    return Features(chosen[: len(plain.numbers)], chosen[len(plain.numbers) :])
