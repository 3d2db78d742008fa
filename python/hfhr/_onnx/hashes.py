"""The engine's hashes and random numbers, bit for bit; see src/support/random.hpp.

They decide which network tries which value for an unknown cell. Any other order would be as sound,
but would differ from `predict` by its Monte Carlo error. Words of 64 bits are held as signed ones.
"""

import zlib

import numpy as np

from hfhr._onnx.graph import Tensor, concat, stack
from hfhr._onnx.text import escaped, value_of

UNKNOWN_CELL = 8  # support::Purpose
LONGEST_LABEL = 40


def signed(word: int) -> int:
    return (word + 2**63) % 2**64 - 2**63


def shifted(words: Tensor, places: int) -> Tensor:
    unsigned = words.to(np.uint64)
    return unsigned.op("BitShift", unsigned.like(places), direction="RIGHT").to(np.int64)


def low_half(words: Tensor) -> Tensor:
    return words.op("BitwiseAnd", words.like(2**32 - 1))


def scramble(value: Tensor, salt: Tensor) -> Tensor:
    value = value + (salt + 1) * signed(0x9E3779B97F4A7C15)
    value = (value ^ shifted(value, 30)) * signed(0xBF58476D1CE4E5B9)
    value = (value ^ shifted(value, 27)) * signed(0x94D049BB133111EB)
    return value ^ shifted(value, 31)


def bits_of(values: Tensor) -> Tensor:
    """The IEEE 754 form of finite floats or doubles, with a zero as +0."""
    form = np.finfo(values.dtype.name)
    size = abs(values.to(float))
    powers = np.ldexp(1.0, np.arange(form.minexp, form.maxexp))
    # The logarithm finds the exponent or the one above it.
    place = ((size.log() / np.log(2) + 0.5).floor() - form.minexp).clip(0, len(powers) - 1)
    place = (place - (size < place.pick(powers)).to(float)).at_least(0)
    # The leading 1 of the mantissa carries into the exponent, as its bias needs.
    mantissa = (size / place.pick(powers) * 2.0**form.nmant).to(np.int64)
    sign = (values < 0).to(np.int64) * signed(2 ** (form.bits - 1))
    return sign + place.to(np.int64) * 2**form.nmant + mantissa


def crc32(words: Tensor, width: int) -> Tensor:
    """Of each row of 32-bit words. Every bit of a row flips its own bits of the checksum."""
    zero = bytes(4)
    # From the last word back to the first.
    flips = [[zlib.crc32((1 << bit).to_bytes(4, "little")) ^ zlib.crc32(zero) for bit in range(32)]]
    while len(flips) < width:
        flips.append([zlib.crc32(zero, flip) ^ zlib.crc32(zero) for flip in flips[-1]])
    powers = 2 ** np.arange(32)

    def split(values: Tensor) -> Tensor:
        return (values.new_axis().op("BitwiseAnd", values.like(powers)) > 0).to(np.float32)

    table = split(words.like(np.concatenate(flips[::-1])))
    parities = split(words).reshape([-1, 32 * width]) @ table % 2
    return (parities.to(float) * powers).sum().to(np.int64) ^ zlib.crc32(zero * width)


def hash_labels(text: Tensor) -> Tensor:
    """Of labels in lower case. It is the engine's only for short ones in ASCII."""
    codes = {escaped(chr(code)): ord(chr(code).lower()) for code in range(32, 127)}
    letters = stack([value_of(text, codes, f".{{{i}}}", ".*") for i in range(LONGEST_LABEL)], 0)
    is_whole_number = text.matches(r"\d*[1-9]\d*")

    def add(turn: Tensor, hashes: Tensor, is_leading: Tensor) -> list[Tensor]:
        letter = letters.take(turn.to(np.int64)).to(np.int64)
        is_leading = is_leading & letter.equals(ord("0"))
        is_passed = is_leading | letter.equals(0)
        return [is_passed.where(hashes, scramble(hashes, letter)), is_leading]

    return text.graph.loop(LONGEST_LABEL, add, [text.filled(0, np.int64), is_whole_number])[0]


def philox(seeds: Tensor, count: int) -> Tensor:
    """At least `count` words of Philox4x32-10 for each seed."""
    keys = [low_half(seeds).new_axis(), shifted(seeds, 32).new_axis()]
    state = [seeds.like(word) for word in (np.arange(-(-count // 4)), 0, 0, UNKNOWN_CELL)]
    for _ in range(10):
        first, second = state[0] * 0xD2511F53, state[2] * 0xCD9E8D57
        state = [
            shifted(second, 32) ^ state[1] ^ keys[0],
            low_half(second),
            shifted(first, 32) ^ state[3] ^ keys[1],
            low_half(first),
        ]
        keys = [low_half(keys[0] + 0x9E3779B9), low_half(keys[1] + 0xBB67AE85)]
    return stack(state).reshape([0, -1])


def permutations(seeds: Tensor, count: int) -> Tensor:
    """[seed, place]: the numbers below `count`, by the shuffle of Fisher and Yates."""
    words = philox(seeds, count)

    def swap(turn: Tensor, order: Tensor) -> list[Tensor]:
        turn = turn.to(np.int64)
        other = shifted(words.take(turn, 1) * (turn + 1), 32).new_axis()
        pair = concat([turn.expand(other.shape()), other])
        swapped = order.op("GatherElements", pair.take([1, 0], 1), axis=1)
        return [order.op("ScatterElements", pair, swapped, axis=1)]

    ordered = seeds.new_axis().filled(0) + np.arange(count)
    return seeds.graph.loop(count, swap, [ordered])[0]
