/* Constants of the kernels' logarithm.
 *
 * A uniform is u = z * NORM, with z = 2^e * m and m in [1, 2). Cut [1, 2) into 16 cells. If c
 * is the midpoint of m's cell, then r = m / c - 1 is at most 1/33 in size, and the Chebyshev
 * interpolant of degree 5 gives -log(1 + r) to within 5e-12, a fiftieth of the spacing of the
 * uniforms. An affine change from r to x makes that polynomial monic and removes its x^4 term,
 * which saves one multiply-add:
 *
 *     x = m * slope[cell] + LOG_SHIFT
 *     -log(u) = offset[cell] - e log 2 + x^5 + LOG_C3 x^3 + LOG_C2 x^2 + LOG_C1 x
 *
 * The values are literals so that no result depends on the C library.
 */
#ifndef GSP_LOG_TABLE_H
#define GSP_LOG_TABLE_H

#include <stdint.h>
#include <string.h>

#define LOG_2 0x1.62e42fefa39efp-1
#define LOG_SHIFT 0x1.cff1b7b76c9a3p-1
#define LOG_C3 0x1.17daa843079e5p-1
#define LOG_C2 0x1.3087567b8789ap-1
#define LOG_C1 0x1.1ac9f0c75b359p+0

/* slope and offset of each cell */
static const double LOG_CELL[16][2] = {
    {-0x1.67e9b7991c70cp-1, 0x1.5ed411d61ab0ep+4},
    {-0x1.5358b46bca5bap-1, 0x1.5de30f19a63afp+4},
    {-0x1.4100e205195dap-1, 0x1.5cff71e350931p+4},
    {-0x1.308aaf0b66d59p-1, 0x1.5c27d0eeb606dp+4},
    {-0x1.21afa0430a673p-1, 0x1.5b5af934a8c9ep+4},
    {-0x1.14365751c86e5p-1, 0x1.5a97e3939c4a6p+4},
    {-0x1.07efa8c59d63cp-1, 0x1.59ddacd27e8f4p+4},
    {-0x1.f968e123432bfp-2, 0x1.592b8f60a4411p+4},
    {-0x1.e4c7dd2c45a78p-2, 0x1.5880de63616ddp+4},
    {-0x1.d1c50bb715bf1p-2, 0x1.57dd01c124208p+4},
    {-0x1.c03188dba5d4dp-2, 0x1.573f72ef81a93p+4},
    {-0x1.afe542b7bbba8p-2, 0x1.56a7ba58da26cp+4},
    {-0x1.a0bdc71d13751p-2, 0x1.56156d390fb92p+4},
    {-0x1.929d4f8ce7686p-2, 0x1.55882bd8a97cap+4},
    {-0x1.8569fd3459869p-2, 0x1.54ffa0137c725p+4},
    {-0x1.790d3a3ee0d7ap-2, 0x1.547b7c1c39c21p+4},
};

/* Without permutes, a longer table is faster: it has a row for each e from 0 to 31 and each cell,
 * holding slope * 2^-e and offset - e log 2. That gives the same bits, straight from z. */
#define LOG_ROWS (32 * 16)
extern double flowline_log_rows[LOG_ROWS][2];

/* The row of one of some doubles: their top 16 bits, on a little-endian CPU. */
static inline const double *log_row(const void *doubles, int position)
{
    uint16_t top;
    memcpy(&top, (const char *)doubles + 8 * position + 6, sizeof top);
    return flowline_log_rows[(int64_t)top - 1023 * 16];
}

#endif
