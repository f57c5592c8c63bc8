/* Independent multiply-adds in registers: the most that a core's vector units can do. */
typedef double vec __attribute__((vector_size(64)));

#define STEP(x) x = x * half + half; __asm__ volatile("" : "+v"(x));

/* Does 12 vector operations a round. */
void vector_peak(int rounds)
{
    const vec half = (vec){0} + 0.5;
    vec a = half, b = a, c = a, d = a, e = a, f = a, g = a, h = a, i = a, j = a, k = a, l = a;
    while (rounds--) {
        STEP(a) STEP(b) STEP(c) STEP(d) STEP(e) STEP(f)
        STEP(g) STEP(h) STEP(i) STEP(j) STEP(k) STEP(l)
    }
}
