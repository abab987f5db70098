// Written by `morris generate`. Change the spec and generate again, rather than edit this.
/* Counting. A register climbs one rung if a draw is at most that rung's threshold. */
#include "morris_private.h"

#include "morris_generator.h"
#include "morris_note.h"
#include "morris_ladder.h"
#include "morris_weights.h"
#if MORRIS_EXPORT_ALL
#include "morris_on_call.h"
#endif

#if defined(__AVR__) && MORRIS_THRESHOLDS > (MORRIS_WIDTH > 16 ? 8191 : 16383)
#error "the ladders' tables pass AVR's 32 KB; use 12 bits at most, or scheme float, which needs none"
#endif

#if MORRIS_THRESHOLDS
const morris_word_t morris_thresholds[MORRIS_THRESHOLDS] MORRIS_FLASH = {MORRIS_THRESHOLD_TABLE};
#endif

uint8_t morris_registers[MORRIS_REGISTER_BYTES];
morris_state_t morris_state = MORRIS_FIRST_STATE;
morris_word_t morris_seed = MORRIS_SEED;
volatile uint8_t morris_unbroken;

/* Given values, or older compilers make them common symbols, which no linker drops. */
uint32_t morris_boot = 0, morris_clears = 0, morris_round = 0;
uint32_t *morris_lineage = 0;
uint16_t morris_pushes = 0;
uint8_t morris_held_size = 0;
uint8_t (*morris_extend_status)(uint8_t *status, uint8_t size) = 0;

/* The one copy of the generator's code, unless the compiler prefers more. */
static morris_word_t morris_roll(void)
{
    return morris_draw();
}

#if MORRIS_TOP_BANKS
#include "morris_top.h"
#endif
#if MORRIS_DISTINCT_BANKS
#include "morris_distinct.h"
#endif

static morris_lock_t morris_entered; /* The lock itself guards it, and sections never nest. */

void morris_enter(void)
{
    morris_entered = morris_lock();
}

void morris_leave(void)
{
    morris_unlock(morris_entered);
}

void morris_init(uint32_t seed)
{
    morris_lock_t before;
    if (!(seed &= MORRIS_LARGEST) || seed == MORRIS_LOCKED)
        seed = MORRIS_SEED;
    before = morris_lock();
    morris_reseed((morris_word_t)seed);
    morris_unlock(before);
    morris_clear_banks(1);
}

void morris_count(uint8_t bank, morris_index_t counter)
{
    morris_index_t left = MORRIS_SPAN(bank), reg = counter * left;
    if (bank >= MORRIS_BANKS || !MORRIS_HAS(bank, counter))
        return;
    do {
        morris_lock_t before = morris_lock();
        morris_word_t drawn = morris_roll();
        uint16_t rung = morris_get(bank, reg);
        if (morris_passes(drawn, bank, rung))
            morris_move(bank, reg, rung, (uint16_t)(rung + 1));
        morris_unlock(before);
        reg++;
    } while (--left);
}

void morris_add(uint8_t bank, morris_index_t counter, uint32_t weight)
{
    morris_index_t left = MORRIS_SPAN(bank), reg = counter * left;
    if (bank >= MORRIS_BANKS || !MORRIS_HAS(bank, counter))
        return;
    do {
        morris_lock_t before = morris_lock();
        morris_word_t drawn = morris_roll();
        morris_unlock(before);
        morris_add_to(bank, reg++, drawn, weight);
    } while (--left);
}

void morris_reset(uint8_t bank, morris_index_t counter)
{
    morris_index_t left = MORRIS_SPAN(bank), reg = counter * left;
    if (bank >= MORRIS_BANKS || !MORRIS_HAS(bank, counter))
        return;
    do {
        morris_lock_t before = morris_lock();
        morris_move(bank, reg, morris_get(bank, reg), (uint16_t)MORRIS_START(bank));
        morris_unbroken = 0;
        morris_unlock(before);
        reg++;
    } while (--left);
}

#if MORRIS_LONGEST_KEY
void morris_count_key(uint8_t bank, const void *key)
{
    morris_add_key(bank, key, 1);
}

void morris_add_key(uint8_t bank, const void *key, uint32_t weight)
{
    uint8_t held[MORRIS_LONGEST_KEY];
    (void)weight;
    if (bank >= MORRIS_BANKS || !MORRIS_KEY_BYTES(bank))
        return;
    morris_hold_key(bank, held, (const uint8_t *)key);
#if MORRIS_TOP_BANKS
    if (MORRIS_IS_TOP(bank)) {
        morris_add_to_top(bank, held, weight);
        return;
    }
#endif
#if MORRIS_DISTINCT_BANKS
    morris_add_to_distinct(bank, held);
#endif
}
#endif

uint16_t morris_rung(uint8_t bank, morris_index_t reg)
{
    morris_lock_t before = morris_lock();
    uint16_t rung = bank < MORRIS_BANKS && reg < MORRIS_REGISTERS(bank) ? morris_get(bank, reg) : 0;
    morris_unlock(before);
    return rung;
}
