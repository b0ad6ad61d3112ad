#include "ram_flash.h"

#include <string.h>

#include "board.h"
#include "report.h"
#include "tffs/locks.h"

#define PAGE_SIZE   32
#define PAGES       320
#define BUCKETS     64
#define ERASE_POLLS 3 /* that a background erase lasts */

static struct page {
    uint32_t number;
    struct page *next;
    uint8_t programmed; /* a bit for each word */
    uint8_t bytes[PAGE_SIZE];
} pages[PAGES], *buckets[BUCKETS], *free_pages;

bool ram_flash_traced = true;

static unsigned pages_used;
static unsigned countdown;
static unsigned polls_left;
static bool off;
static uint32_t trace;
static uint32_t erases;

static void note(uint32_t address, uint32_t size, bool traced)
{
#ifdef TFFS_CONFIG
    EXPECT(locks_held == 1);
#endif
    if (traced && ram_flash_traced && !off) {
        trace = (trace << 5 | trace >> 27) + address + (size << 20);
    }
}

/* Whether the power goes during this operation. */
static bool is_cut(void)
{
    off = countdown && !--countdown;
    return off;
}

static struct page *find_page(uint32_t number)
{
    struct page *page = buckets[number % BUCKETS];
    while (page && page->number != number) {
        page = page->next;
    }
    return page;
}

static struct page *add_page(uint32_t number)
{
    struct page *page = free_pages;
    if (page) {
        free_pages = page->next;
    } else {
        EXPECT(pages_used < PAGES);
        page = &pages[pages_used++];
    }
    memset(page->bytes, 0xFF, PAGE_SIZE);
    page->programmed = 0;
    page->number = number;
    page->next = buckets[number % BUCKETS];
    buckets[number % BUCKETS] = page;
    return page;
}

static void check_range(uint32_t address, uint32_t size)
{
    EXPECT(address < (uint32_t)FLASH_UNITS * FLASH_UNIT_SIZE &&
           size <= FLASH_UNIT_SIZE - address % FLASH_UNIT_SIZE);
}

static int flash_read(void *context, uint32_t address, void *data, uint32_t size)
{
    (void)context;
    check_range(address, size);
    note(address, size, TRACE_READS);
    for (uint8_t *to = data; size;) {
        const struct page *page = find_page(address / PAGE_SIZE);
        const unsigned at = address % PAGE_SIZE;
        const unsigned part = size < PAGE_SIZE - at ? (unsigned)size : PAGE_SIZE - at;
        if (page) {
            memcpy(to, page->bytes + at, part);
        } else {
            memset(to, 0xFF, part);
        }
        to += part;
        address += part;
        size -= part;
    }
    return off;
}

static int flash_program(void *context, uint32_t address, const void *data, uint32_t size,
                         enum flash_content content)
{
    (void)context;
    (void)content;
    check_range(address, size);
    note(address, size, true);
    if (off) {
        return 1;
    }
    EXPECT((address | size) % FLASH_WORD_SIZE == 0);
    struct page *page = NULL;
    const uint8_t *from = data;
    for (unsigned i = 0, end = (unsigned)(is_cut() ? size / 2 : size); i < end; i++, address++) {
        const unsigned at = address % PAGE_SIZE;
        if (i == 0 || at == 0) {
            page = find_page(address / PAGE_SIZE);
        }
        if (!page && (from[i] != 0xFF || FLASH_ONCE)) {
            page = add_page(address / PAGE_SIZE);
        }
        if (page) {
            EXPECT(!(from[i] & ~page->bytes[at]));
            page->bytes[at] = from[i];
        }
        if (FLASH_ONCE && page) {
            /* A cut that leaves a word blank has not used it up. */
            const uint8_t word = (uint8_t)(1U << at / FLASH_WORD_SIZE);
            EXPECT(at % FLASH_WORD_SIZE != 0 || !(page->programmed & word));
            page->programmed |= !off || from[i] != 0xFF ? word : 0;
        }
    }
    return off;
}

/* An erase that is cut blanks every other page, and leaves the header. */
static int flash_erase(void *context, uint32_t unit)
{
    (void)context;
    note(unit, 0, true);
    if (off) {
        return 1;
    }
    erases++;
    is_cut();
    const uint32_t first = unit * (FLASH_UNIT_SIZE / PAGE_SIZE);
    for (unsigned bucket = 0; bucket < BUCKETS; bucket++) {
        for (struct page **link = &buckets[bucket]; *link;) {
            struct page *page = *link;
            if (page->number - first < FLASH_UNIT_SIZE / PAGE_SIZE && (!off || page->number % 2)) {
                *link = page->next;
                page->next = free_pages;
                free_pages = page;
            } else {
                link = &page->next;
            }
        }
    }
    return off;
}

static int flash_erase_start(void *context, uint32_t unit)
{
    polls_left = ERASE_POLLS;
    return flash_erase(context, unit);
}

static int flash_erase_poll(void *context, int wait)
{
    (void)context;
    polls_left = wait || !polls_left ? 0 : polls_left - 1;
    return polls_left && !off ? FLASH_ERASING : off;
}

const struct flash ram_flash = {.read = flash_read,
                                .program = flash_program,
                                .erase = flash_erase,
                                .units = FLASH_UNITS,
                                .unit_size = FLASH_UNIT_SIZE,
                                .word_size = FLASH_WORD_SIZE,
                                .erase_start = flash_erase_start,
                                .erase_poll = flash_erase_poll};

void ram_flash_arm(unsigned operations)
{
    countdown = operations + 1;
}

bool ram_flash_boot(void)
{
    const bool was_off = off;
    off = false;
    countdown = 0;
    return was_off;
}

void ram_flash_report(void)
{
    report("trace", trace);
    report("erases", erases);
    for (unsigned bucket = 0; bucket < BUCKETS; bucket++) {
        for (const struct page *page = buckets[bucket]; page; page = page->next) {
            for (unsigned at = 0; at < PAGE_SIZE; at++) {
                report_hex(page->bytes[at], 2);
            }
            report("", page->number * PAGE_SIZE);
        }
    }
}
