/* Banks of counters. A register climbs one rung if a draw is at most that rung's threshold. */

#include "morris_private.h"
#include "morris_private_avr.h"
#include "core/generator.h"
#include "counting/weights.h"

#ifndef MORRIS_AVR_PASSES
MORRIS_INLINE uint8_t morris_passes(morris_priv_word_t drawn, uint8_t bank, uint16_t rung)
{
    return drawn <= morris_priv_threshold(bank, rung);
}
#endif

void morris_count(uint8_t bank, morris_index_t counter)
{
    morris_index_t left = MORRIS_SPAN(bank), reg = counter * left;
    if (bank >= MORRIS_BANKS || !MORRIS_PRIV_HAS(bank, counter))
        return;
    do {
        morris_lock_t before = morris_lock();
        morris_priv_word_t drawn = morris_roll();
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
    if (bank >= MORRIS_BANKS || !MORRIS_PRIV_HAS(bank, counter))
        return;
    do {
        morris_lock_t before = morris_lock();
        morris_priv_word_t drawn = morris_roll();
        morris_unlock(before);
        morris_add_to(bank, reg++, drawn, weight);
    } while (--left);
}

void morris_reset(uint8_t bank, morris_index_t counter)
{
    morris_index_t left = MORRIS_SPAN(bank), reg = counter * left;
    if (bank >= MORRIS_BANKS || !MORRIS_PRIV_HAS(bank, counter))
        return;
    do {
        morris_lock_t before = morris_lock();
        morris_move(bank, reg, morris_get(bank, reg), (uint16_t)MORRIS_START(bank));
        morris_priv_unbroken = 0;
        morris_unlock(before);
        reg++;
    } while (--left);
}
