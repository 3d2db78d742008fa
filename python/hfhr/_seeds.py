from numbers import Integral
from typing import Any


def seed_of(random_state: Any) -> int | None:
    if random_state is None or isinstance(random_state, Integral):
        return None if random_state is None else int(random_state)
    # It takes a second to import, and `sample` has no other use for it.
    from sklearn.utils import check_random_state

    return int(check_random_state(random_state).randint(2**31 - 1))
