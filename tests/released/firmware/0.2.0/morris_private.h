// Written by `morris generate`. Change the spec and generate again, rather than edit this.
/* What morris.c and morris_link.c share. None of it is part of the API.
 *
 * morris_config.h gives each property of a bank as a macro of the bank's number. Where all banks
 * agree it is a constant, and the compiler drops the code for every other case.
 */
#ifndef MORRIS_PRIVATE_H
#define MORRIS_PRIVATE_H

#include "morris.h"
#include "morris_platform.h"
#include "morris_shared.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Seeds the generator. The caller holds the lock. */
MORRIS_INLINE void morris_reseed(morris_word_t seed)
{
#if MORRIS_GENERATOR == MORRIS_XORSHIFT64
    uint8_t round;
    morris_state.last = morris_seed = seed;
    for (round = 0; round < MORRIS_MIX_ROUNDS; round++) {
        seed *= MORRIS_MIX_FACTOR;
        seed ^= seed >> 16;
    }
    morris_state.next = seed;
#else
    morris_state = morris_seed = seed;
#endif
#if MORRIS_GENERATOR == MORRIS_CUSTOM
    morris_custom_seed(seed);
#endif
}

/* The first byte of a register, and in `shift` its first bit there. No product can overflow. */
MORRIS_INLINE uint8_t *morris_place(uint8_t bank, morris_index_t reg, uint8_t *shift)
{
    uint8_t bits = MORRIS_BITS(bank), spare = (uint8_t)((reg & 7) * bits);
    (void)bank;
    *shift = bits % 8 ? spare & 7 : 0;
    return morris_registers + MORRIS_OFFSET(bank)
        + (bits % 8 ? (reg >> 3) * bits + (spare >> 3) : reg * (bits / 8));
}

static inline uint16_t morris_get(uint8_t bank, morris_index_t reg)
{
    uint8_t shift, bits = MORRIS_BITS(bank);
    const uint8_t *byte = morris_place(bank, reg, &shift);
    uint16_t rung = byte[0];
    if (shift + bits > 8)
        rung |= (uint16_t)((uint16_t)byte[1] << 8);
    rung >>= shift;
    if (shift + bits > 16)
        rung |= (uint16_t)((uint16_t)byte[2] << (16 - shift));
    return rung & (uint16_t)(0xFFFFu >> (16 - bits));
}

/* Moves a register, which is on rung `from`, to rung `to`. */
static inline void morris_move(uint8_t bank, morris_index_t reg, uint16_t from, uint16_t to)
{
    uint8_t shift, bits = MORRIS_BITS(bank), *byte = morris_place(bank, reg, &shift);
    uint16_t change = from ^ to;
    if (bits == 8) {
        byte[0] = (uint8_t)to;
        return;
    }
    byte[0] ^= (uint8_t)(change << shift);
    if (shift + bits > 8)
        byte[1] ^= (uint8_t)(change >> (8 - shift));
    if (shift + bits > 16)
        byte[2] ^= (uint8_t)(change >> (16 - shift));
}

#if MORRIS_LONGEST_KEY
/* Where a caller's key has the byte that a slot holds at `at`, and the other way round. */
MORRIS_INLINE uint8_t morris_key_byte(uint8_t bank, uint8_t at)
{
    const uint16_t one = 1;
    uint8_t reversed = MORRIS_KEY_IS_INTEGER(bank) && !*(const uint8_t *)&one;
    (void)bank;
    return reversed ? (uint8_t)(MORRIS_KEY_BYTES(bank) - 1 - at) : at;
}
#endif

#if MORRIS_TOP_BANKS
/* Clears backwards, as a host does, a register or a whole slot at a time. Only slots that are
 * already cleared are open, so no old score reaches the cleared filter, nor any old rung a slot. */
static inline void morris_clear_top(uint8_t bank, uint8_t announce)
{
    morris_slots_t *slots = morris_slots_of(bank);
    volatile uint8_t *bytes = morris_top_bytes(bank);
    morris_index_t at = MORRIS_SIZE(bank);
    while (at) {
        uint8_t left = at > MORRIS_FILTER_AT(bank) ? 1 : MORRIS_SLOT_BYTES(bank);
        morris_lock_t before = morris_lock();
        do
            bytes[--at] = 0;
        while (--left);
        morris_open_from(slots, at);
        if (announce)
            morris_unbroken = 0;
        morris_unlock(before);
    }
}
#endif

/* Clears every bank, in critical sections of at most eight registers. With `announce`, each of
 * them tells the link, so that no reading can span a part of the clearing unseen. */
static inline void morris_clear_banks(uint8_t announce)
{
    uint8_t bank;
    for (bank = 0; bank < MORRIS_BANKS; bank++) {
        uint16_t start = MORRIS_START(bank);
        morris_index_t at = 0, end = start ? MORRIS_REGISTERS(bank) : MORRIS_SIZE(bank);
        volatile uint8_t *bytes = morris_registers + MORRIS_OFFSET(bank); /* or they call memset */
#if MORRIS_TOP_BANKS
        if (MORRIS_IS_TOP(bank)) {
            morris_clear_top(bank, announce);
            continue;
        }
#endif
        while (at < end) {
            /* The bytes of one register, or of eight, so that none is ever half cleared. */
            uint8_t bits = MORRIS_BITS(bank), left = bits % 8 ? bits : bits / 8;
            morris_lock_t before = morris_lock();
            if (start) {
                morris_move(bank, at, morris_get(bank, at), start);
                at++;
            } else {
                do
                    bytes[at++] = 0;
                while (--left && at < end);
            }
            if (announce)
                morris_unbroken = 0;
            morris_unlock(before);
        }
    }
}

#ifdef __cplusplus
}
#endif

#endif
