/* A counter's estimate in integers.
 *
 * A rung stands for the sum of MORRIS_LARGEST / threshold over the rungs below it. Sums are kept to
 * 16 binary places, and the largest of any ladder then just fits in 64 bits.
 */

#include "morris_private_shared.h"
#if MORRIS_THRESHOLDS
#include "generated/sums.h"
#endif

/* Divides in place, and returns the remainder. Going bit by bit spares a routine of 1 KB, and
 * keeping to 32-bit words spares AVR a call for each shift. */
MORRIS_APART uint32_t morris_priv_divide(uint64_t *number, uint32_t by)
{
    uint32_t high = (uint32_t)(*number >> 32), low = (uint32_t)*number, rest = 0;
    uint8_t turns = 64;
    do {
        uint8_t carry = (uint8_t)(rest >> 24) & 0x80;
        rest <<= 1;
        if (high & UINT32_C(0x80000000))
            rest |= 1;
        high <<= 1;
        if (low & UINT32_C(0x80000000))
            high |= 1;
        low <<= 1;
        if (carry || rest >= by) {
            rest -= by;
            low |= 1;
        }
    } while (--turns);
    *number = (uint64_t)high << 32 | low;
    return rest;
}

#if MORRIS_THRESHOLDS
MORRIS_INLINE uint64_t morris_priv_tabled_worth(uint8_t bank, uint16_t rung)
{
    /* What every MORRIS_SUM_RUNGS-th rung stands for, from its table's start. Low words first. */
    static const uint32_t morris_priv_sums[] MORRIS_FLASH = {MORRIS_PRIV_SUM_TABLE};
    uint16_t climbed = (uint16_t)(rung - MORRIS_START(bank));
    const uint32_t *sum =
        morris_priv_sums + 2 * (MORRIS_FIRST_SUM(bank) + climbed / MORRIS_SUM_RUNGS);
    uint64_t worth = (uint64_t)MORRIS_FLASH_READ(sum[1]) << 32 | MORRIS_FLASH_READ(sum[0]);
    for (; climbed % MORRIS_SUM_RUNGS; climbed--) {
        uint64_t cost = (uint64_t)MORRIS_LARGEST << 16;
        morris_priv_divide(&cost, morris_priv_threshold(bank, --rung));
        worth += cost;
    }
    return worth;
}
#endif

/* From rung 0 of a ladder with no table. After h halvings a rung costs 2^h, less 2^-width of that. */
MORRIS_INLINE uint64_t morris_priv_halving_worth(uint8_t bank, uint16_t rung)
{
    uint8_t halvings = morris_priv_halvings(bank, rung);
    uint16_t delay = MORRIS_DELAY(bank), run = (uint16_t)(1u << MORRIS_MANTISSA(bank));
    uint64_t halved;
    if (!halvings)
        return (uint32_t)rung << 16;
    halved = (((uint64_t)(run | ((rung - delay) & (run - 1u))) << (halvings - 1)) - run) << 17;
    return ((uint32_t)(delay + run) << 16) + halved - (halved >> MORRIS_WIDTH);
}

/* Only damaged RAM, or none of morris_init(), leaves a register off its ladder. */
MORRIS_INLINE uint64_t morris_priv_worth(uint8_t bank, uint16_t rung)
{
    uint16_t start = MORRIS_START(bank), top = MORRIS_TOP(bank);
    if (rung <= start)
        return 0;
    if (rung > top)
        rung = top;
#if MORRIS_THRESHOLDS
    if (MORRIS_TABLED(bank))
        return morris_priv_tabled_worth(bank, rung);
#endif
    return morris_priv_halving_worth(bank, rung)
        - (start ? morris_priv_halving_worth(bank, start) : 0);
}

/* The mean of the copies from this register on. Their sum might not fit, so each is divided. */
static inline uint64_t morris_priv_mean(uint8_t bank, morris_index_t reg)
{
    morris_index_t copies = MORRIS_COPIES(bank), left = copies;
    uint64_t mean = 0;
    uint32_t rest = 0;
    do {
        uint64_t share = morris_priv_worth(bank, morris_rung(bank, reg++)) + rest;
        if (copies > 1)
            rest = morris_priv_divide(&share, copies);
        mean += share;
    } while (--left);
    return mean;
}

/* The mean of the group that has `rank` others below it. With no room to sort, each pass ranks one
 * guess, and takes the next from the side that holds the answer. All that is left lies from `least`
 * to `most`, which close in even if interrupts move the registers. */
MORRIS_INLINE uint64_t morris_priv_ranked(uint8_t bank, morris_index_t first, morris_index_t rank)
{
    uint64_t least = 0, most = ~(uint64_t)0, guess = morris_priv_mean(bank, first);
    for (;;) {
        morris_index_t group, below = 0, within = 0;
        uint64_t lower = least, higher = most;
        for (group = 0; group < MORRIS_GROUPS(bank); group++) {
            uint64_t mean = morris_priv_mean(bank, first + group * MORRIS_COPIES(bank));
            below += mean < guess;
            within += mean <= guess;
            if (least < mean && mean < guess)
                lower = mean;
            if (guess < mean && mean < most)
                higher = mean;
        }
        if (rank < below && lower != least)
            most = guess, guess = lower;
        else if (rank >= within && higher != most)
            least = guess, guess = higher;
        else
            return rank < below ? least : rank >= within && ~most ? most : guess;
    }
}

MORRIS_ON_CALL uint32_t morris_estimate(uint8_t bank, morris_index_t counter)
{
    morris_index_t groups = MORRIS_GROUPS(bank), first = counter * MORRIS_SPAN(bank), rank;
    uint64_t estimate = 0;
    if (bank >= MORRIS_BANKS || !MORRIS_PRIV_HAS(bank, counter))
        return 0;
    if (groups == 1) {
        estimate = morris_priv_mean(bank, first);
    } else {
        for (rank = (groups - 1) / 2; rank <= groups / 2; rank++)
            estimate += morris_priv_ranked(bank, first, rank) >> (groups % 2 ? 0 : 1);
    }
    estimate = (estimate + 0x8000u) >> 16;
    return estimate >> 32 ? UINT32_C(0xFFFFFFFF) : (uint32_t)estimate;
}
