#include "sim/engine/random.h"

#include <glib.h>
#include <math.h>

#define DRAWS 200000

/* Within five standard deviations of what a probability of `p` gives. */
static void expect_share(int hits, double p)
{
    g_assert_cmpfloat_with_epsilon(hits, DRAWS * p, 5 * sqrt(DRAWS * p * (1 - p)));
}

/* From the state 1, 2, 3, 4 the first output is 2 × 5 × 2^7 × 9, and the second word becomes 0. */
static void test_generator(void)
{
    struct random random = {{1, 2, 3, 4}};

    g_assert_cmpuint(random_bits(&random), ==, 11520);
    g_assert_cmpuint(random_bits(&random), ==, 0);
    g_assert_cmpuint(random_bits(&random), ==, 1509978240);
    g_assert_cmpuint(random_bits(&random), ==, UINT64_C(1215971899390074240));
}

/* Stored results depend on these. They were worked out apart, with unbounded integers. */
static void test_same_everywhere(void)
{
    struct random random;

    random_init(&random, 1, 2);
    g_assert_cmpuint(random_bits(&random), ==, UINT64_C(9798029141342821730));
    g_assert_cmpuint(random_below(&random, 1000000000000000), ==, 717513148798489);
    g_assert_cmpuint(random_exponential(&random, 1000000000000), ==, 1448065602680);
}

static void test_streams_are_independent(void)
{
    static const uint64_t pairs[][4] = {{1, 0, 1, 1}, {1, 0, 2, 0}, {1, 2, 2, 1}, {0, 0, 1, 1}};

    for (size_t i = 0; i < G_N_ELEMENTS(pairs); i++) {
        struct random a;
        struct random b;
        int agreed = 0;
        random_init(&a, pairs[i][0], pairs[i][1]);
        random_init(&b, pairs[i][2], pairs[i][3]);
        g_assert_cmpuint(random_bits(&a), !=, random_bits(&b));
        for (int draw = 0; draw < DRAWS; draw++) {
            agreed += random_below(&a, 4) == random_below(&b, 4);
        }
        expect_share(agreed, 0.25);
    }
}

static void test_uniform(void)
{
    struct random random;
    int hits[3] = {0};
    int thirds = 0;
    int low = 0;
    int upper_half = 0;

    random_init(&random, 1, 0);
    for (int draw = 0; draw < DRAWS; draw++) {
        uint64_t value = random_range(&random, 4, 6);
        g_assert_true(value >= 4 && value <= 6);
        hits[value - 4]++;
        /* Without rejection, half of these would be multiples of three. */
        thirds += random_below(&random, UINT64_C(3) << 62) % 3 == 0;
        low += random_uniform(&random) < 0.1;
        upper_half += random_range(&random, 0, UINT64_MAX) > UINT64_MAX / 2;
    }
    for (int i = 0; i < 3; i++) {
        expect_share(hits[i], 1.0 / 3);
    }
    expect_share(thirds, 1.0 / 3);
    expect_share(low, 0.1);
    expect_share(upper_half, 0.5);
    g_assert_cmpuint(random_range(&random, 9, 9), ==, 9);
}

static void test_exponential(void)
{
    static const double marks[] = {0.1, 0.5, 1, 2.5, 6};
    struct random random;
    int beyond[G_N_ELEMENTS(marks)] = {0};
    int held = 0;
    double sum = 0;

    random_init(&random, 1, 0);
    for (int draw = 0; draw < DRAWS; draw++) {
        double value = (double)random_exponential(&random, 1000000) / 1e6;
        sum += value;
        for (size_t i = 0; i < G_N_ELEMENTS(marks); i++) {
            beyond[i] += value > marks[i];
        }
        held += random_exponential(&random, UINT64_MAX) == UINT64_MAX;
    }
    g_assert_cmpfloat_with_epsilon(sum / DRAWS, 1, 5 / sqrt(DRAWS));
    for (size_t i = 0; i < G_N_ELEMENTS(marks); i++) {
        expect_share(beyond[i], exp(-marks[i]));
    }
    expect_share(held, exp(-1));
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/random/generator", test_generator);
    g_test_add_func("/random/same-everywhere", test_same_everywhere);
    g_test_add_func("/random/streams-are-independent", test_streams_are_independent);
    g_test_add_func("/random/uniform", test_uniform);
    g_test_add_func("/random/exponential", test_exponential);
    return g_test_run();
}
