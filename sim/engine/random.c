#include "sim/engine/random.h"

#include <stdbool.h>

/* SplitMix64 (Steele, Lea and Flood, "Fast Splittable Pseudorandom Number Generators"). */
static uint64_t split_mix(uint64_t *counter)
{
    uint64_t bits = *counter += UINT64_C(0x9e3779b97f4a7c15);

    bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
    return bits ^ (bits >> 31);
}

void random_init(struct random *random, uint64_t seed, uint64_t stream)
{
    /* The first word tells seeds apart; given that, the others tell streams apart. */
    random->state[0] = split_mix(&seed);
    uint64_t counter = split_mix(&seed) ^ split_mix(&stream);
    for (int i = 1; i < 4; i++) {
        random->state[i] = split_mix(&counter);
    }
}

static uint64_t rotate_left(uint64_t bits, int places)
{
    return bits << places | bits >> (64 - places);
}

uint64_t random_bits(struct random *random)
{
    uint64_t a = random->state[0];
    uint64_t b = random->state[1];
    uint64_t c = random->state[2] ^ a;
    uint64_t d = random->state[3] ^ b;

    *random = (struct random){{a ^ d, b ^ c, c ^ (b << 17), rotate_left(d, 45)}};
    return rotate_left(b * 5, 7) * 9;
}

/* The upper half of the 128-bit product. */
static uint64_t multiply_high(uint64_t a, uint64_t b)
{
    uint64_t a_low = (uint32_t)a;
    uint64_t b_low = (uint32_t)b;
    uint64_t upper = (a >> 32) * b_low + (a_low * b_low >> 32);
    uint64_t lower = a_low * (b >> 32) + (uint32_t)upper;

    return (a >> 32) * (b >> 32) + (upper >> 32) + (lower >> 32);
}

/* Lemire, "Fast Random Integer Generation in an Interval": it almost never divides. */
uint64_t random_below(struct random *random, uint64_t bound)
{
    for (;;) {
        uint64_t bits = random_bits(random);
        uint64_t low = bits * bound;
        if (low >= bound || low >= (0 - bound) % bound) {
            return multiply_high(bits, bound);
        }
    }
}

uint64_t random_range(struct random *random, uint64_t min, uint64_t max)
{
    uint64_t span = max - min;

    return span == UINT64_MAX ? random_bits(random) : min + random_below(random, span + 1);
}

double random_uniform(struct random *random)
{
    return (double)(random_bits(random) >> 11) * 0x1p-53;
}

/* True with probability e^-x, where x is `fraction` / 2^64: that of an odd falling run from x. */
static bool starts_odd_run(struct random *random, uint64_t fraction)
{
    for (bool odd = true;; odd = !odd) {
        uint64_t next = random_bits(random);
        if (next >= fraction) {
            return odd;
        }
        fraction = next;
    }
}

/* Von Neumann's method needs no logarithm, whose last bit differs between C libraries. */
uint64_t random_exponential(struct random *random, uint64_t mean)
{
    uint64_t whole = 0;
    uint64_t fraction = random_bits(random);

    while (!starts_odd_run(random, fraction)) {
        whole++;
        fraction = random_bits(random);
    }

    uint64_t part = multiply_high(fraction, mean) + (fraction * mean >> 63);
    uint64_t value;
    if (__builtin_mul_overflow(whole, mean, &value) ||
        __builtin_add_overflow(value, part, &value)) {
        return UINT64_MAX;
    }
    return value;
}
