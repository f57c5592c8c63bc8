/* A stable sort in linear time. qsort is slow beside a shared-draw replication. */
#ifndef GSP_RADIX_SORT_H
#define GSP_RADIX_SORT_H

#include <stdint.h>

typedef struct {
    uint64_t key;
    int64_t index;
} keyed_index;

/* Sorts by key. Returns 0, or -1 when memory runs out. */
int radix_sort(keyed_index *items, int64_t count);

#endif
