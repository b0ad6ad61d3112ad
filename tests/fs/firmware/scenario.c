/*
 * A test image. It formats a flash in RAM, runs transactions and atomic calls through reclamation
 * and resets, checks its data after each, and prints the flash. All contents follow from a few
 * counters, which are all that it remembers across a reset.
 */
#include "board.h"
#include "ram_flash.h"
#include "report.h"
#include "store.h"

/* The test chooses these. */
#ifndef ROUNDS
#define ROUNDS 300
#endif
#ifndef CUT_WITHIN
#define CUT_WITHIN 120 /* programs and erases, of which a call should make a good part */
#endif
#ifndef FILLER
#define FILLER 0 /* blank bytes in each document, which use up large units at no cost in RAM */
#endif

#define ACCOUNTS      6
#define DOCUMENT_SIZE 90
#define MAX_TRIES     4
#define SLEEP_ROUNDS  50 /* between orderly restarts */

struct facts {
    uint32_t balances[ACCOUNTS];
    uint32_t events;
    uint32_t document; /* the seed of its contents, or 0 if there is none */
    uint32_t document_size;
};

static uint32_t random_state = 1;
static uint8_t buffer[1 + DOCUMENT_SIZE + FILLER];
static uint8_t *const odd = buffer + 1; /* so that no data is aligned */

static unsigned draw(unsigned values)
{
    random_state = random_state * UINT32_C(1664525) + UINT32_C(1013904223);
    return (unsigned)(random_state >> 16) % values;
}

static uint8_t content(uint32_t seed, unsigned at)
{
    return at < (FILLER ? 4 : DOCUMENT_SIZE) ? (uint8_t)(seed * 37 + at) : 0xFF;
}

static const uint8_t *make(uint32_t seed, unsigned size)
{
    for (unsigned at = 0; at < size; at++) {
        odd[at] = content(seed, at);
    }
    return odd;
}

static bool holds(uint32_t seed, int32_t size, uint32_t expected_size)
{
    bool same = size == (int32_t)expected_size;
    for (unsigned at = 0; same && at < expected_size; at++) {
        same = odd[at] == content(seed, at);
    }
    return same;
}

static unsigned record_size(uint32_t seed)
{
    return 1 + (unsigned)(seed % 23);
}

static bool volume_shows(const struct facts *facts)
{
    uint32_t first = 0;
    uint32_t end = 0;
    store_event_span(&first, &end);
    bool same = end == facts->events && first == (end > EVENTS_KEPT ? end - EVENTS_KEPT : 0);
    for (uint32_t number = first; same && number < end; number++) {
        same = holds(number, store_read(EVENTS, number, odd, DOCUMENT_SIZE), record_size(number));
    }
    for (unsigned account = 0; same && account < ACCOUNTS; account++) {
        const uint32_t balance = facts->balances[account];
        same =
            holds(balance, store_read(LEDGER, account, odd, DOCUMENT_SIZE), record_size(balance));
    }
    const int32_t size = store_read_document(odd, DOCUMENT_SIZE + FILLER);
    return same && (facts->document ? holds(facts->document, size, facts->document_size)
                                    : size == STORE_NO_FILE);
}

/* Each of these changes the volume and the facts alike, and returns the first error. */

static int add_event(struct facts *facts, enum store_transaction transaction)
{
    const uint32_t number = facts->events++;
    const unsigned size = record_size(number);
    return store_add(EVENTS, make(number, size), size, transaction);
}

static int change_balance(struct facts *facts, enum store_transaction transaction)
{
    const unsigned account = draw(ACCOUNTS);
    const uint32_t balance = facts->balances[account] += 1 + draw(100);
    const unsigned size = record_size(balance);
    return store_update(account, make(balance, size), size, transaction);
}

/* Takes the document one step round: created, written, overwritten a few times, deleted. */
static int edit_document(struct facts *facts)
{
    if (!facts->document) {
        facts->document = 1 + draw(1000);
        return store_create_document();
    }
    if (facts->document_size && draw(FILLER ? 40 : 4) == 0) {
        facts->document = facts->document_size = 0;
        return store_delete_document();
    }
    facts->document++;
    facts->document_size = DOCUMENT_SIZE + FILLER;
    return store_write_document(make(facts->document, DOCUMENT_SIZE + FILLER),
                                DOCUMENT_SIZE + FILLER, facts->document);
}

#if !PLAIN
/* Two transactions, at once if they may be. One's event aborts, and the other's changes commit. */
static int try_transactions(struct facts *facts)
{
    struct facts undone = *facts;
    int error = store_begin(DROPPED);
    error = error ? error : add_event(&undone, DROPPED);
    error = error || store_is_concurrent ? error : store_end(DROPPED);
    error = error ? error : store_begin(KEPT);
    error = error ? error : change_balance(facts, KEPT);
    error = error ? error : change_balance(facts, KEPT);
    error = error || !store_is_concurrent ? error : store_end(DROPPED);
    error = error ? error : add_event(facts, KEPT);
    return error ? error : store_end(KEPT);
}

static int transact(struct facts *facts)
{
    const struct facts before = *facts;
    int error = try_transactions(facts);
    for (int tries = 1; error == store_error_again && tries < MAX_TRIES; tries++) {
        store_end(DROPPED);
        *facts = before;
        error = try_transactions(facts);
    }
    return error;
}
#endif

static int act(struct facts *facts)
{
#ifdef MAINTAINED
    for (unsigned steps = draw(4); steps; steps--) {
        const int chore = store_maintain();
        if (chore < 0) {
            return chore;
        }
    }
#endif
    switch (draw(FILLER ? 40 : 6)) {
    case 0:
#if !PLAIN
        return transact(facts);
#endif
    case 1:
        return change_balance(facts, ATOMIC);
    case 2:
    case 3:
    case 4:
        return add_event(facts, ATOMIC);
    default:
        return edit_document(facts);
    }
}

/* Loses all RAM. Half of the mounts are cut too, if they write. */
static void reset(void)
{
    int error;
    do {
        ram_flash_arm(draw(2) ? draw(6) : 60000U);
        error = store_mount();
    } while (ram_flash_boot());
    EXPECT(error == 0);
    store_resume();
}

/* The mount after an orderly stop must not write. */
static void sleep_and_wake(void)
{
    EXPECT(store_unmount() == 0);
    ram_flash_arm(0);
    EXPECT(store_mount() == 0 && !ram_flash_boot());
    store_resume();
}

int main(void)
{
    static struct facts facts;
    uint32_t resets = 0;
    board_start();
    store_create();
    for (unsigned account = 0; account < ACCOUNTS; account++) {
        EXPECT(store_add(LEDGER, make(0, 1), 1, ATOMIC) == 0);
    }
    for (unsigned round = 0; round < ROUNDS; round++) {
        struct facts next = facts;
        if (round % SLEEP_ROUNDS == SLEEP_ROUNDS - 1) {
            sleep_and_wake();
        }
        if (draw(6) == 0) {
            ram_flash_arm(draw(1 + draw(CUT_WITHIN)));
        }
        const int error = act(&next);
        if (!ram_flash_boot()) {
            EXPECT(error == 0);
            facts = next;
            continue;
        }
        EXPECT(error == store_error_cut);
        reset();
        resets++;
        if (!volume_shows(&facts)) {
            facts = next;
            EXPECT(volume_shows(&facts));
        }
    }
    EXPECT(volume_shows(&facts));
    report("resets", resets);
    ram_flash_report();
    report("passed", ROUNDS);
    board_stop();
    return 0;
}
