"""A log's blocks as one."""

import numpy as np

from pyrls_c._logs import Block


def read_all(log, columns, time=()):
    return Block(*map(np.concatenate, zip(*log.blocks(columns, time), strict=True)))
