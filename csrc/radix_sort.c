#include "radix_sort.h"

#include <stdlib.h>
#include <string.h>

enum { DIGIT_BITS = 8, RADIX = 1 << DIGIT_BITS };

static void sort_by_digit(const keyed_index *from, keyed_index *to, int64_t count, int shift)
{
    int64_t next[RADIX + 1] = {0};
    for (int64_t i = 0; i < count; i++) next[(from[i].key >> shift) % RADIX + 1]++;
    for (int digit = 1; digit < RADIX; digit++) next[digit] += next[digit - 1];
    for (int64_t i = 0; i < count; i++) to[next[(from[i].key >> shift) % RADIX]++] = from[i];
}

int radix_sort(keyed_index *items, int64_t count)
{
    uint64_t varying_bits = 0;
    for (int64_t i = 1; i < count; i++) varying_bits |= items[i].key ^ items[0].key;
    if (!varying_bits) return 0;

    size_t bytes = (size_t)count * sizeof *items;
    keyed_index *copy = malloc(bytes);
    if (!copy) return -1;
    for (int shift = 0; shift < 64; shift += DIGIT_BITS) {
        if ((varying_bits >> shift) % RADIX == 0) continue;
        memcpy(copy, items, bytes);
        sort_by_digit(copy, items, count, shift);
    }
    free(copy);
    return 0;
}
