#include "sim/engine/engine.h"

static void expect_next(struct engine *engine, uint32_t actor, uint64_t time_ns, uint64_t now_ns)
{
    struct event event = {0};

    g_assert_nonnull(engine_peek(engine));
    g_assert_cmpuint(engine_peek(engine)->actor, ==, actor);
    g_assert_true(engine_next(engine, &event));
    g_assert_cmpuint(event.actor, ==, actor);
    g_assert_cmpuint(event.time_ns, ==, time_ns);
    g_assert_cmpuint(engine->now_ns, ==, now_ns);
}

static void test_waiting(void)
{
    struct engine engine;
    struct event event;

    engine_init(&engine);
    engine_schedule(&engine, 100, 0);
    engine_schedule(&engine, 130, 1);
    engine_schedule(&engine, 900, 2);
    expect_next(&engine, 0, 100, 100);
    engine_advance(&engine, 50);
    expect_next(&engine, 1, 130, 150);
    expect_next(&engine, 2, 900, 900);
    g_assert_null(engine_peek(&engine));
    g_assert_false(engine_next(&engine, &event));
    engine_clear(&engine);
}

/* The reference is a list kept sorted by insertion. Few distinct times make for many ties. */
static void test_stable_order(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    g_autoptr(GArray) list = g_array_new(FALSE, FALSE, sizeof(struct event));
    struct engine engine;
    uint64_t now_ns = 0;

    engine_init(&engine);
    for (uint32_t step = 0; step < 100000; step++) {
        int push_percent = step / 500 % 2 ? 30 : 65;
        if (list->len > 0 && g_rand_int_range(random, 0, 100) >= push_percent) {
            struct event first = g_array_index(list, struct event, 0);
            now_ns = MAX(now_ns, first.time_ns);
            expect_next(&engine, first.actor, first.time_ns, now_ns);
            g_array_remove_index(list, 0);
            continue;
        }
        struct event event = {step / 100 + (uint64_t)g_rand_int_range(random, 0, 6), step};
        unsigned at = list->len;
        while (at > 0 && g_array_index(list, struct event, at - 1).time_ns > event.time_ns) {
            at--;
        }
        g_array_insert_val(list, at, event);
        engine_schedule(&engine, event.time_ns, event.actor);
        g_assert_cmpuint(engine.pending, ==, list->len);

        if (step % 97 == 0) {
            struct engine copy;
            engine_copy(&copy, &engine);
            engine_clear(&engine);
            engine = copy;
        }
    }
    engine_clear(&engine);
}

static void test_overflow(void)
{
    const uint64_t century_ns = UINT64_C(3155760000000000000);
    struct engine engine;

    engine_init(&engine);
    engine_advance(&engine, 5 * century_ns);
    engine_advance(&engine, 1);
    g_assert_cmpuint(engine.now_ns, ==, 5 * century_ns + 1);
    g_assert_false(engine.overflowed);
    engine_advance(&engine, century_ns);
    g_assert_cmpuint(engine.now_ns, ==, ENGINE_END_OF_TIME);
    g_assert_true(engine.overflowed);
    engine_clear(&engine);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/engine/waiting", test_waiting);
    g_test_add_func("/engine/stable-order", test_stable_order);
    g_test_add_func("/engine/overflow", test_overflow);
    return g_test_run();
}
