"""Single-precision products that keep their sums in SIMD registers.

With a few dozen features BLAS spends much of its time packing, and computes both triangles of
what is symmetric. Here samples are stored in *tiles* of shape (features, 24), so that one feature
of 24 samples is one `Vectors`, and three such sums are built at a time.
"""

import numpy as np
from numba import njit

from phaselab.arrays import Floats, Ints
from phaselab.lanes import WIDTH, load_vectors, store, vector

TILE = 3 * WIDTH


@njit(cache=True, nogil=True)
def tiled(rows: Floats, chosen: Ints, origin: Floats) -> Floats:
    """rows[chosen] − origin as (tiles, features, 24), with zeros up to a multiple of 3 features."""
    features = rows.shape[1]
    tiles = np.zeros((-(-len(chosen) // TILE), features + -features % 3, TILE), np.float32)
    for place in range(np.uint64(len(chosen))):
        tile, lane, row = place // np.uint64(TILE), place % np.uint64(TILE), chosen[place]
        for feature in range(np.uint64(features)):
            tiles[tile, feature, lane] = rows[row, feature] - origin[feature]
    return tiles


@njit(cache=True, nogil=True)
def quadratic_form(tiles: Floats, matrix: Floats) -> Floats:
    """xᵀ `matrix` x for every x in `tiles`, padding included. `matrix` is symmetric."""
    count, features, _ = tiles.shape
    upper = np.empty((features, features), np.float32)
    for i in range(features):
        for j in range(features):
            upper[i, j] = matrix[i, j] * (1 + (i < j)) if i <= j < len(matrix) else 0
    values = np.empty(count * TILE, np.float32)
    for tile in range(count):
        first, total = tile * features, vector(0, 0, 0)
        for i in range(0, features, 3):
            a = b = c = vector(0, 0, 0)
            for j in range(np.uint64(i), np.uint64(features)):
                x = load_vectors(tiles, first + np.int64(j))
                a += x * upper[i, j]
                b += x * upper[i + 1, j]
                c += x * upper[i + 2, j]
            total += a * load_vectors(tiles, first + i)
            total += b * load_vectors(tiles, first + i + 1)
            total += c * load_vectors(tiles, first + i + 2)
        store(values, tile, total)
    return values


@njit(cache=True, nogil=True)
def centred_gram(tiles: Floats, centre: Floats, degree: int) -> Floats:
    """The kernel about φ(c), for tiles of z = x − c. Its padding is zero.

    At degree 2, with t = z·z′ and u = z·c, that is t² + 2t(c·c + u + u′) + 2uu′. Written so, it
    has no large terms that cancel.
    """
    count, features, _ = tiles.shape
    norm, offsets = 0.0, np.empty(count * TILE, np.float32)
    for feature in range(len(centre)):
        norm += centre[feature] * centre[feature]
    for tile in range(count):
        offset = vector(0, 0, 0)
        for feature in range(len(centre)):
            offset += load_vectors(tiles, tile * features + feature) * centre[feature]
        store(offsets, tile, offset)
    gram = np.empty((count * TILE, count * TILE), np.float32)
    for left in range(np.uint64(count)):
        top = np.int64(left) * TILE
        for right in range(np.int64(left), count):
            offset = load_vectors(offsets, right)
            for lane in range(0, TILE, 3):
                a = b = c = vector(0, 0, 0)
                for feature in range(np.uint64(features)):
                    x = load_vectors(tiles, right * features + np.int64(feature))
                    a += x * tiles[left, feature, lane]
                    b += x * tiles[left, feature, lane + 1]
                    c += x * tiles[left, feature, lane + 2]
                row = top + lane
                if degree == 2:
                    u, v, w = offsets[row], offsets[row + 1], offsets[row + 2]
                    a = a * (a + 2 * (offset + u + norm)) + 2 * offset * u
                    b = b * (b + 2 * (offset + v + norm)) + 2 * offset * v
                    c = c * (c + 2 * (offset + w + norm)) + 2 * offset * w
                store(gram, row * count + right, a)
                store(gram, (row + 1) * count + right, b)
                store(gram, (row + 2) * count + right, c)
            # The mirror image is written while the tile is still in the cache.
            for column in range(np.uint64(right * TILE), np.uint64(right * TILE + TILE)):
                for lane in range(TILE if right > np.int64(left) else 0):
                    above = np.uint64(top + lane)
                    gram[column, above] = gram[above, column]
    return gram
