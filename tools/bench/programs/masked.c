/* The longest that each call masks interrupts. HELLO, READS, TAKES and TESTS are lists of bytes for
 * the line. "control" masks them for 1,400 cycles, and "replies" counts the frames sent. */
#include <string.h>

#include "masked.h"
#include "morris_private.h"

static uint16_t zeros;

static void put(uint8_t byte)
{
    zeros += !byte;
}

static void ask(const uint8_t *line, uint16_t size)
{
    while (size--) {
        morris_claim(pgm_read_byte(line++));
        morris_serve();
    }
}

#define ASK(name, ...) \
    do { \
        static const uint8_t line[] PROGMEM = {__VA_ARGS__}; \
        MASKED(name, ask(line, sizeof line)); \
    } while (0)

/* Every fifth bank, from the last, to save time. */
#ifndef STRIDE
#define STRIDE 5
#endif
#define EACH_BANK for (int8_t bank = MORRIS_BANKS - 1; bank >= 0; bank -= STRIDE)

/* Weights that grow, up to the largest, and then the largest on a fresh counter. */
static void add(uint8_t bank)
{
    for (uint32_t weight = 7; weight < UINT32_C(1) << 28; weight = weight * 16 + 11)
        morris_add(bank, 1, weight);
    morris_add(bank, 1, UINT32_MAX);
    morris_add(bank, MORRIS_LENGTH(bank) - 1, UINT32_MAX);
}

#if MORRIS_LONGEST_KEY
/* Enough keys to fill a small bank, with weights that keep growing, so that slots change hands.
 * Then a few keys whose scores pass 32 bits. */
static void add_keys(uint8_t bank)
{
    uint8_t key[MORRIS_LONGEST_KEY];
    memset(key, 'a', sizeof key);
    for (uint32_t weight = 1; weight < UINT32_C(1) << 31; weight += weight / 2 + 1) {
        key[0]++;
        morris_add_key(bank, key, weight);
        morris_count_key(bank, key);
    }
    for (uint8_t turn = 0; turn < 96; turn++) {
        key[0] = (uint8_t)(1 + turn % 7 + turn / 16);
        morris_add_key(bank, key, UINT32_MAX - turn);
    }
}
#endif

int main(void)
{
    watch();
    MASKED("control", cli(); __builtin_avr_delay_cycles(1400); sei());
    MASKED("init", morris_init(0));
    MASKED("count", EACH_BANK for (uint8_t at = 0; at < 16; at++) morris_count(bank, at / 2));
    MASKED("add", EACH_BANK add(bank));
#if MORRIS_LONGEST_KEY
    MASKED("key", EACH_BANK add_keys(bank));
#endif
    MASKED("rung", EACH_BANK morris_rung(bank, 7));
#if MORRIS_PERIOD_BANKS
    MASKED("turn", morris_turn(); morris_turn());
#endif
    MASKED("link_init", morris_link_init(put));
    ASK("hello", HELLO);
    ASK("read", READS);
    ASK("take", TAKES);
    ASK("test", TESTS);
    result("replies", zeros / 2);
#ifdef PUSH
    MASKED("push", morris_push(MORRIS_FRAMES, 0));
#endif
    finish();
}
