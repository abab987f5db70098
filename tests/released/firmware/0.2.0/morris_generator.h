// Written by `morris generate`. Change the spec and generate again, rather than edit this.
/* The generator, for morris.c alone. morris_draw() takes the next draw, under the lock. */
#ifndef MORRIS_GENERATOR_H
#define MORRIS_GENERATOR_H

#include "morris_private.h"
#include "morris_tables.h"

#if MORRIS_GENERATOR == MORRIS_XORSHIFT64

/* A word of 0 would pass every threshold. As the largest draw it leaves small thresholds fair. */
MORRIS_INLINE uint32_t morris_draw_of(uint32_t word)
{
    return word ? word : MORRIS_LARGEST;
}

MORRIS_INLINE uint32_t morris_draw(void)
{
    uint32_t word = morris_state.last;
#ifdef __AVR_HAVE_LPMX__
    /* The same as below. Going byte by byte through memory spares the cycles to save registers. */
#define MORRIS_SWAP(byte, at) \
    "lds r0, %2+4+" at "\n\t eor " byte ", r0\n\t sts %2+4+" at ", " byte "\n\t" \
    "sts %2+" at ", r0\n\t mov " byte ", r0\n\t"
    uint8_t spare;
    __asm__("eor %D0, %C0\n\t eor %C0, %B0\n\t eor %B0, %A0\n\t" /* word ^= word << 8 */
            "mov r0, %D0\n\t lsr r0\n\t"                         /* word ^= word >> 9 */
            "mov %1, %C0\n\t ror %1\n\t eor %C0, r0\n\t"
            "mov r0, %B0\n\t ror r0\n\t eor %B0, %1\n\t eor %A0, r0\n\t"
            MORRIS_SWAP("%D0", "3") MORRIS_SWAP("%C0", "2")
            "mov %1, %D0\n\t lsl r0\n\t rol %1\n\t rol r1\n\t"   /* word ^= next >> 22 */
            "lsl r0\n\t rol %1\n\t rol r1\n\t eor %A0, %1\n\t eor %B0, r1\n\t clr r1\n\t"
            MORRIS_SWAP("%B0", "1") MORRIS_SWAP("%A0", "0")
            : "+r"(word), "=&r"(spare) : "i"(&morris_state) : "memory");
    return morris_draw_of(word);
#else
    uint32_t next = morris_state.next;
    word ^= word << 8;
    morris_state.next = next ^ next >> 22 ^ word ^ word >> 9;
    return morris_draw_of(morris_state.last = next);
#endif
}

#else /* The state is one word, and morris_next() is all the shifts of a draw. */

#if MORRIS_GENERATOR == MORRIS_XORSHIFT && defined(__AVR__) && MORRIS_WIDTH == 32 \
    && MORRIS_SHIFT_A == 8 && MORRIS_SHIFT_B == 9 && MORRIS_SHIFT_C == 23

/* The default generator, in 20 cycles. Its shifts are whole bytes, give or take one bit, but
 * avr-gcc would make loops of them. eor, mov and clr leave the carry alone. */
MORRIS_INLINE morris_word_t morris_next(morris_word_t state)
{
    uint8_t spare;
    __asm__("eor %D0, %C0\n\t eor %C0, %B0\n\t eor %B0, %A0\n\t" /* state ^= state << 8 */
            "mov r0, %D0\n\t lsr r0\n\t"                         /* state ^= state >> 9 */
            "mov %1, %C0\n\t ror %1\n\t eor %C0, r0\n\t"
            "mov r0, %B0\n\t ror r0\n\t eor %B0, %1\n\t eor %A0, r0\n\t"
            "mov r0, %B0\n\t lsr r0\n\t"                         /* state ^= state << 23 */
            "mov r0, %A0\n\t ror r0\n\t eor %D0, r0\n\t"
            "clr r0\n\t ror r0\n\t eor %C0, r0"
            : "+r"(state), "=&r"(spare));
    return state;
}

#elif MORRIS_GENERATOR == MORRIS_XORSHIFT

/* avr-gcc would shift by one place at a time, unless the whole bytes are kept apart. */
MORRIS_INLINE morris_word_t morris_apart(morris_word_t word)
{
#ifdef __AVR__
    __asm__("" : "+r"(word));
#endif
    return word;
}
#define MORRIS_SHIFTED(way, by) \
    (morris_word_t)(morris_apart((morris_word_t)(state way (by) / 8 * 8)) way (by) % 8)

MORRIS_INLINE morris_word_t morris_next(morris_word_t state)
{
    state ^= (morris_word_t)(MORRIS_SHIFTED(<<, MORRIS_SHIFT_A) & MORRIS_LARGEST);
    state ^= MORRIS_SHIFTED(>>, MORRIS_SHIFT_B);
    return (morris_word_t)(state ^ (MORRIS_SHIFTED(<<, MORRIS_SHIFT_C) & MORRIS_LARGEST));
}

#elif MORRIS_GENERATOR == MORRIS_GALOIS

MORRIS_INLINE morris_word_t morris_next(morris_word_t state)
{
    return (morris_word_t)(state >> 1 ^ (state & 1 ? MORRIS_TAPS : 0));
}

#elif MORRIS_GENERATOR == MORRIS_GALOIS_LEFT

MORRIS_INLINE morris_word_t morris_next(morris_word_t state)
{
    morris_word_t taps = state > MORRIS_LARGEST / 2 ? MORRIS_TAPS : 0;
    return (morris_word_t)((state << 1 ^ taps) & MORRIS_LARGEST);
}

#elif MORRIS_GENERATOR == MORRIS_FIBONACCI

MORRIS_INLINE morris_word_t morris_next(morris_word_t state)
{
    uint32_t tapped = state & MORRIS_TAPS;
    uint8_t parity = (uint8_t)(tapped ^ tapped >> 8 ^ tapped >> 16 ^ tapped >> 24);
    parity ^= parity >> 4;
    parity ^= parity >> 2;
    parity ^= parity >> 1;
    return (morris_word_t)((state << 1 | ((parity ^ MORRIS_LOCKED) & 1)) & MORRIS_LARGEST);
}

#elif MORRIS_GENERATOR == MORRIS_LEAP

/* Shifts are linear, so any number of them is the XOR of what each four bits of the state become.
 * The table has 16 entries for each four bits. */
static const morris_word_t morris_leaps[][16] MORRIS_FLASH = {MORRIS_LEAP_TABLE};

MORRIS_INLINE morris_word_t morris_next(morris_word_t state)
{
    morris_word_t next = 0;
#define MORRIS_NIBBLE(at) \
    if (4 * (at) < MORRIS_WIDTH) { \
        uint8_t byte = (uint8_t)((uint32_t)state >> (at) / 2 * 8); \
        byte = (at) % 2 ? byte >> 4 : byte & 15; \
        next ^= MORRIS_FLASH_READ(morris_leaps[(at) % ((MORRIS_WIDTH + 3) / 4)][byte]); \
    }
    MORRIS_NIBBLE(0) MORRIS_NIBBLE(1) MORRIS_NIBBLE(2) MORRIS_NIBBLE(3)
    MORRIS_NIBBLE(4) MORRIS_NIBBLE(5) MORRIS_NIBBLE(6) MORRIS_NIBBLE(7)
    return next;
}

#else

MORRIS_INLINE morris_word_t morris_next(morris_word_t state)
{
    /* A draw of 0 would pass the top rung's threshold, and the register would wrap. */
    state = (morris_word_t)(morris_custom_draw() & MORRIS_LARGEST);
    return state ? state : 1;
}

#endif

/* With XNOR feedback a draw is the complement of the state, and so is never 0. */
MORRIS_INLINE morris_word_t morris_draw(void)
{
    return (morris_word_t)((morris_state = morris_next(morris_state)) ^ MORRIS_LOCKED);
}

#endif

#endif
