// Written by `morris generate`. Change the spec and generate again, rather than edit this.
/* The ladders' thresholds. */
#ifndef MORRIS_LADDER_H
#define MORRIS_LADDER_H

#include "morris_shared.h"

#ifdef MORRIS_QUIET
#pragma GCC system_header
#endif

#if MORRIS_THRESHOLDS
MORRIS_INLINE const morris_word_t *morris_entry(uint8_t bank, uint16_t rung)
{
    uint16_t top = MORRIS_TOP(bank);
    (void)bank;
    return morris_thresholds + MORRIS_TABLE(bank) + (rung < top ? rung : top);
}
#endif

/* word >> places, for up to 32 places. AVR shifts by one place at a time, but moves whole bytes. */
MORRIS_INLINE uint32_t morris_halve(uint32_t word, uint8_t places)
{
#ifdef __AVR__
    for (; places >= 8; places = (uint8_t)(places - 8))
        word >>= 8;
#endif
    return places < 32 ? word >> places : 0;
}

/* How often a ladder with no table has halved its threshold by this rung. */
MORRIS_INLINE uint8_t morris_halvings(uint8_t bank, uint16_t rung)
{
    uint16_t delay = MORRIS_DELAY(bank);
    (void)bank;
    return (uint8_t)(rung > delay ? (rung - delay) >> MORRIS_MANTISSA(bank) : 0);
}

/* The top rung's threshold is 0, and so is that of a rung above it, where only damaged RAM leads. */
MORRIS_INLINE morris_word_t morris_threshold(uint8_t bank, uint16_t rung)
{
    uint16_t top = MORRIS_TOP(bank);
    uint8_t halvings;
    (void)bank;
#if MORRIS_THRESHOLDS
    if (MORRIS_TABLED(bank))
        return (morris_word_t)MORRIS_FLASH_READ(*morris_entry(bank, rung));
#endif
    if (rung >= top)
        return 0;
    halvings = morris_halvings(bank, rung);
    if (!halvings)
        return MORRIS_LARGEST;
    return (morris_word_t)morris_halve(MORRIS_LARGEST / 2 + 1, (uint8_t)(halvings - 1));
}

MORRIS_INLINE uint8_t morris_passes(morris_word_t drawn, uint8_t bank, uint16_t rung)
{
#if defined(__AVR_HAVE_LPMX__) && MORRIS_THRESHOLDS && MORRIS_WIDTH > 16
    /* Comparing straight from flash spares four registers, and the cycles to save them. */
    if (MORRIS_TABLED(bank)) {
        const morris_word_t *limit = morris_entry(bank, rung);
        uint8_t above;
        __asm__("lpm r0, Z+\n\t cp r0, %A2\n\t lpm r0, Z+\n\t cpc r0, %B2\n\t"
                "lpm r0, Z+\n\t cpc r0, %C2\n\t lpm r0, Z\n\t cpc r0, %D2\n\t sbc %0, %0"
                : "=r"(above), "+z"(limit) : "r"(drawn));
        return !above;
    }
#endif
    return drawn <= morris_threshold(bank, rung);
}

#endif
