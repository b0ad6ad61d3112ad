#include "sim/workload/deque.h"
#include "sim/workload/latency.h"

static void test_deque(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    g_autoptr(GArray) plain = g_array_new(FALSE, FALSE, sizeof(int));
    struct deque deque = {0};
    for (int step = 0; step < 3000; step++) {
        uint32_t index = (uint32_t)g_rand_int_range(random, 0, (int)plain->len + 1);
        if (index < plain->len && g_rand_int_range(random, 0, 100) < 45) {
            g_array_remove_index(plain, index);
            deque_remove(&deque, index, sizeof(int));
        } else {
            g_array_insert_val(plain, index, step);
            *(int *)deque_insert(&deque, index, sizeof(int)) = step;
        }
        g_assert_cmpuint(deque.length, ==, plain->len);
        for (uint32_t i = 0; i < plain->len; i++) {
            g_assert_cmpint(*(int *)deque_at(&deque, i, sizeof(int)), ==,
                            g_array_index(plain, int, i));
        }
    }
    g_free(deque.items);
}

static void test_latencies(void)
{
    g_autofree struct latencies *latencies = g_new0(struct latencies, 1);
    for (uint64_t i = 0; i < 1000; i++) {
        latencies_add(latencies, i * i * i);
    }
    for (uint64_t rank = 1; rank <= 1000; rank++) {
        uint64_t exact = (rank - 1) * (rank - 1) * (rank - 1);
        uint64_t found = latencies_quantile_ns(latencies, (unsigned)rank);
        g_assert_cmpuint(found, >=, exact);
        g_assert_cmpuint(found, <=, exact + exact / 128);
    }
    latencies_add(latencies, UINT64_MAX);
    g_assert_cmpuint(latencies_quantile_ns(latencies, 1000), ==, UINT64_MAX);
    g_assert_cmpuint(latencies_count(latencies), ==, 1001);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/containers/deque", test_deque);
    g_test_add_func("/containers/latencies", test_latencies);
    return g_test_run();
}
