/* A top bank's scores, and the rungs of its filter that stand for them.
 *
 * With one = 2^mantissa, a rung stands for ((one + rung % one) << rung / one) - one.
 * A score has up to 48 bits, in two parts, since 64-bit arithmetic is too slow for a critical
 * section on AVR. Where no bank has more than 32, the compiler drops the high part.
 */

#include "keyed/words.h"

#define MORRIS_WIDE (MORRIS_WIDEST_SCORE > 4)

typedef struct {
    uint32_t low;
    uint16_t high;
} morris_score_t;

MORRIS_INLINE void morris_load_score(
    morris_score_t *score, const volatile uint8_t *bytes, uint8_t size)
{
    score->low = morris_load_word(bytes, size);
    score->high = 0;
    if (MORRIS_WIDE && size > 4)
        score->high = (uint16_t)morris_load_word(bytes + 4, size > 5 ? 2 : 1);
}

MORRIS_INLINE void morris_store_score(
    const morris_score_t *score, volatile uint8_t *bytes, uint8_t size)
{
    morris_store_word(bytes, size, score->low);
    if (MORRIS_WIDE && size > 4)
        morris_store_word(bytes + 4, size > 5 ? 2 : 1, score->high);
}

MORRIS_INLINE uint8_t morris_less(const morris_score_t *one, const morris_score_t *other)
{
    if (MORRIS_WIDE && one->high != other->high)
        return one->high < other->high;
    return one->low < other->low;
}

/* Adds a weight, up to the score of a saturated slot. */
MORRIS_INLINE void morris_increase(uint8_t bank, morris_score_t *score, uint32_t weight)
{
    uint32_t cap = MORRIS_CAP_LOW(bank);
    uint16_t cap_high = MORRIS_CAP_HIGH(bank);
    (void)bank;
    score->low += weight;
    if (score->low < weight && score->high < cap_high)
        score->high++;
    else if (score->low < weight || score->low > cap)
        score->low = cap;
}

MORRIS_INLINE void morris_score_of(uint8_t bank, morris_score_t *score, uint8_t rung)
{
    uint8_t mantissa = MORRIS_FILTER_MANTISSA(bank), one = (uint8_t)(1 << mantissa);
    uint8_t leading = (uint8_t)(one | (rung & (one - 1))), places = rung >> mantissa;
    uint32_t low = (uint32_t)leading << places;
    (void)bank;
    score->low = low - one;
    score->high = 0;
    if (MORRIS_WIDE && places > 24)
        score->high = (uint16_t)((leading >> (32 - places)) - (low < one));
}

/* The rung just below or just above a score, so that on average it stands for the score. */
static uint8_t morris_rounded(uint8_t bank, uint32_t low, uint16_t high, uint32_t drawn)
{
    uint8_t one = (uint8_t)(1 << MORRIS_FILTER_MANTISSA(bank)), top = MORRIS_FILTER_TOP(bank);
    uint8_t places = 0, more = 0;
    uint16_t leading, rung;
    morris_fixed_t number;
    (void)bank;
    number.whole = low + one;
    number.fraction = 0;
    if (MORRIS_WIDE ? high > 7 : number.whole < one)
        return top;
    if (MORRIS_WIDE && (high = (uint16_t)(high + (number.whole < one))) != 0) {
        morris_shift(&number, places = 8);
        number.whole |= (uint32_t)high << 24;
    }
    for (; number.whole >= (uint16_t)((uint16_t)one << 8); places = (uint8_t)(places + 8))
        morris_shift(&number, 8);
    for (leading = (uint16_t)number.whole; leading >= 2u * one; leading >>= 1)
        more++;
    morris_shift(&number, more);
    rung = (uint16_t)((uint8_t)(places + more) * one + leading - one + (drawn <= number.fraction));
    return rung < top ? (uint8_t)rung : top;
}
