"""Python's collector of garbage, which takes a fifth of a short job if it is left as it is."""

import atexit
import gc


def collect_seldom() -> None:
    """Libraries make many objects that live to the end, so scanning them is wasted, above all at exit."""
    gc.set_threshold(200_000, 50, 50)
    atexit.register(gc.freeze)
