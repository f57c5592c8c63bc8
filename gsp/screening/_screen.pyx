"""The Y_ij / a_ij loops.

Rivals are sorted by v and summarised on a binary tree. Each node holds the strongest rival that
its subtree could contain, and a subtree is searched only if that rival would eliminate. Every
floating-point operation in the rule is monotone, so the answer is exactly that of all pairs.
"""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport INT64_MAX, int64_t

import numpy as np

cdef enum:
    LEAF = 8

cdef struct System:
    double mean, v, w
    int64_t index

cdef struct Tree:
    const System *rivals
    const System *nodes
    Py_ssize_t size, leaves
    double scale, slack


cdef inline bint eliminates(const Tree *tree, const System *j, const System *i) noexcept nogil:
    cdef double lead = j.mean - i.mean, v = i.v + j.v, w = i.w + j.w, needed = 0
    if lead < 0:
        return False
    if v > 0:
        needed = tree.scale * v / sqrt(w) - tree.slack
    if needed > 0:
        return lead > needed
    return lead > 0 or j.index < i.index


cdef inline void strengthen(System *bound, const System *rival) noexcept nogil:
    bound.mean = max(bound.mean, rival.mean)
    bound.v = min(bound.v, rival.v)
    bound.w = max(bound.w, rival.w)
    bound.index = min(bound.index, rival.index)


cdef const System *find_eliminator(
    const Tree *tree, Py_ssize_t node, const System *system
) noexcept nogil:
    cdef Py_ssize_t j, first
    cdef const System *found
    if not eliminates(tree, &tree.nodes[node], system):
        return NULL
    if node < tree.leaves:
        found = find_eliminator(tree, 2 * node, system)
        return found if found else find_eliminator(tree, 2 * node + 1, system)
    first = (node - tree.leaves) * LEAF
    for j in range(first, min(first + LEAF, tree.size)):
        if eliminates(tree, &tree.rivals[j], system):
            return &tree.rivals[j]
    return NULL


def survivors(
    const int64_t[:] index, const double[:] mean, const double[:] v, const double[:] w,
    Py_ssize_t judged, double scale, double slack,
):
    """Return which of the first `judged` systems no system eliminates.

    j eliminates i when mean_j - mean_i > max(0, scale (v_i + v_j) / sqrt(w_i + w_j) - slack).
    Where that threshold is 0, equal means go to the lower index.
    """
    cdef Py_ssize_t size = index.shape[0], leaves = 1, i, at
    if not (0 <= judged <= size == mean.shape[0] == v.shape[0] == w.shape[0]):
        raise ValueError("the columns must be equally long, and hold the judged systems")
    while leaves * LEAF < size:
        leaves *= 2

    kept = np.ones(judged, dtype=bool)
    cdef unsigned char[::1] keep = kept.view(np.uint8)
    cdef const int64_t[::1] order = np.argsort(v)
    cdef double[:, ::1] storage = np.empty((2 * leaves + size + 1, sizeof(System) // 8))
    cdef System *nodes = <System *>&storage[0, 0]
    cdef System *rivals = nodes + 2 * leaves
    cdef Tree tree = Tree(rivals, nodes, size, leaves, scale, slack)
    cdef System nobody = System(-INFINITY, INFINITY, 0, INT64_MAX)
    cdef const System *found
    cdef const System *recent = &nobody

    with nogil:
        for i in range(2 * leaves):
            nodes[i] = nobody
        for i in range(size):
            at = order[i]
            rivals[i].mean, rivals[i].v, rivals[i].w = mean[at], v[at], w[at]
            rivals[i].index = index[at]
            strengthen(&nodes[leaves + i // LEAF], &rivals[i])
        for i in range(2 * leaves - 1, 1, -1):
            strengthen(&nodes[i // 2], &nodes[i])

        for i in range(size):
            if order[i] >= judged:
                continue
            # Whoever eliminated the last system usually eliminates this one too.
            found = recent
            if not eliminates(&tree, recent, &rivals[i]):
                found = find_eliminator(&tree, 1, &rivals[i])
            if found:
                keep[order[i]] = False
                recent = found
    return kept
