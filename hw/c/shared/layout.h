/* Where a bank's bytes lie, and what it holds. No other code adds offsets to morris_registers. */

#include "public/api.h"

#define MORRIS_PRIV_BYTES_OF(bank) (morris_registers + MORRIS_OFFSET(bank))

#if MORRIS_COUNTER_BANKS
/* Whether a bank has this counter. A bank that counts by key has none. */
#define MORRIS_PRIV_HAS(bank, counter) ((counter) < MORRIS_LENGTH(bank))
#endif

#if MORRIS_TOP_BANKS
/* What a top bank keeps beside its registers. Both change only under the lock. */
typedef struct {
    unsigned version; /* grows when a slot changes hands or is cleared, or first_open is set */
    volatile morris_index_t first_open; /* only slots from this byte on may change hands */
} morris_priv_slots_t;
extern morris_priv_slots_t morris_priv_slots[MORRIS_TOP_BANKS];

MORRIS_INLINE morris_priv_slots_t *morris_priv_slots_of(uint8_t bank)
{
    (void)bank;
    return morris_priv_slots + MORRIS_TOP_NUMBER(bank);
}

/* MORRIS_PRIV_BYTES_OF() for a top bank, which need not be told from banks of other kinds. */
MORRIS_INLINE uint8_t *morris_priv_top_bytes(uint8_t bank)
{
    (void)bank;
    return morris_registers + MORRIS_TOP_OFFSET(bank);
}

/* Opens the slots from a byte of the bank on, and closes the rest: 0 opens all, and the bank's size
 * none. The caller holds the lock, and may clear slots in the same section. */
MORRIS_INLINE void morris_priv_open_from(morris_priv_slots_t *slots, morris_index_t first)
{
    slots->first_open = first;
    slots->version++;
}
#endif
