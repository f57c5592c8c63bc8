/* Prints the observations of batches, from each kernel that the CPU runs: first without shared
 * draws, then with them. A line of input is r1 r2 r3 b2 b3 stream start count. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "flowline.h"

int main(void)
{
    static int64_t input[8 * 256];
    static flowline_batch batches[256];
    int64_t numbers = 0, total = 0;
    while (numbers < 8 * 256 && scanf("%" SCNd64, &input[numbers]) == 1) numbers++;
    for (int64_t b = 0; b < numbers / 8; b++) {
        const int64_t *n = input + 8 * b;
        batches[b] = (flowline_batch){{n[0], n[1], n[2], n[3], n[4]}, n[5], n[6], n[7]};
        total += n[7];
    }

    flowline_init();
    const mrg_state seed = {{12345, 12345, 12345, 12345, 12345, 12345}};
    const flowline_run_length length = {.warmup = 2000, .observed = 50};
    double *out = calloc(2 * (size_t)total, sizeof *out);
    for (int k = 0; flowline_kernel_at(k); k++) {
        const flowline_kernel *kernel = flowline_kernel_at(k);
        if (!out || flowline_simulate(kernel, &length, seed, batches, numbers / 8, out)) return 1;
        if (flowline_simulate_shared(kernel, &length, seed, batches, numbers / 8, out + total))
            return 1;
        printf("%s", flowline_kernel_name(kernel));
        for (int64_t i = 0; i < 2 * total; i++) printf(" %a", out[i]);
        printf("\n");
    }
    free(out);
    return 0;
}
