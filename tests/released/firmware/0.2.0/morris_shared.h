// Written by `morris generate`. Change the spec and generate again, rather than edit this.
/* What the inline functions of morris.h share with the library. None of it is part of the API. */
#ifndef MORRIS_SHARED_H
#define MORRIS_SHARED_H

#include "morris.h"

/* Your files may have stricter warnings than ours. morris.c checks the same code with none hidden.
 * Each header says so after its own includes, which thus stay in the dependencies of -MMD. */
#if defined(__GNUC__) && !defined(MORRIS_PRIVATE_H)
#define MORRIS_QUIET
#pragma GCC system_header
#endif

#ifdef __cplusplus
extern "C" {
#endif

#if MORRIS_GENERATOR == MORRIS_XORSHIFT64
typedef struct {
    uint32_t last, next; /* the words of the last draw and of the next */
} morris_state_t;
#else
typedef morris_word_t morris_state_t;
#endif

/* The generator's whole state, and the seed that it started from. */
extern morris_state_t morris_state;
extern morris_word_t morris_seed;

/* Zeroed by morris_init() and morris_reset(), so that a host can be told of the clearing. */
extern volatile uint8_t morris_unbroken;

/* The uplink's round counter. An image keeps it. */
extern uint32_t morris_round;

/* What a host knows the device by. The link keeps these, and so does an image. */
extern uint32_t morris_boot, morris_clears;
extern uint16_t morris_pushes;
extern uint8_t morris_held_size; /* of the page that the last TAKE left, or 0 */

/* Null until a save or a restore, so that firmware with neither is spared the code. Adds to a
 * status of this size, and returns the new size. */
extern uint8_t (*morris_extend_status)(uint8_t *status, uint8_t size);

/* The nine words that such a status adds. Null until then too. */
extern uint32_t *morris_lineage;

/* The critical section, for code in your files, which see none of the platform's headers. */
void morris_enter(void);
void morris_leave(void);

static inline void morris_notice_clearing(void)
{
    if (!morris_unbroken) {
        morris_unbroken = 1;
        morris_held_size = 0;
        morris_clears++;
    }
}

/* The same for an image or a packet, where there may be no link. A clearing is no news if no counts
 * have left the device yet, as at the first morris_init(). */
static inline void morris_notice_news(void)
{
    if (!morris_extend_status && !morris_boot && !morris_pushes && !morris_round)
        morris_unbroken = 1;
    morris_notice_clearing();
}

static inline uint32_t morris_load(const uint8_t *bytes)
{
    return bytes[0] | (uint16_t)((uint16_t)bytes[1] << 8) | (uint32_t)bytes[2] << 16
        | (uint32_t)bytes[3] << 24;
}

static inline uint8_t *morris_store(uint8_t *bytes, uint32_t word)
{
    uint8_t left = 4;
    do {
        *bytes++ = (uint8_t)word;
        word >>= 8;
    } while (--left);
    return bytes;
}

static inline void morris_copy(volatile uint8_t *to, const uint8_t *from, uint8_t size)
{
    while (size--) /* volatile, or compilers call memcpy */
        *to++ = *from++;
}

/* One byte of zlib's CRC-32. */
static inline uint32_t morris_crc_step(uint32_t sum, uint8_t byte)
{
    uint8_t bit;
    sum ^= byte;
    for (bit = 0; bit < 8; bit++)
        sum = sum >> 1 ^ (sum & 1 ? UINT32_C(0xEDB88320) : 0);
    return sum;
}

#if MORRIS_THRESHOLDS
extern const morris_word_t morris_thresholds[MORRIS_THRESHOLDS] MORRIS_FLASH;
#endif

/* Whether a bank has this counter. A bank that counts by key has none. */
#if MORRIS_TOP_BANKS + MORRIS_DISTINCT_BANKS < MORRIS_BANKS
#define MORRIS_HAS(bank, counter) ((counter) < MORRIS_LENGTH(bank))
#else
#define MORRIS_HAS(bank, counter) 0
#endif

#if MORRIS_TOP_BANKS
/* What a top bank keeps beside its registers. Both change only under the lock. */
typedef struct {
    unsigned version; /* grows when a slot changes hands or is cleared, or first_open is set */
    volatile morris_index_t first_open; /* only slots from this byte on may change hands */
} morris_slots_t;
extern morris_slots_t morris_slots[MORRIS_TOP_BANKS];

MORRIS_INLINE morris_slots_t *morris_slots_of(uint8_t bank)
{
    (void)bank;
    return morris_slots + MORRIS_TOP_NUMBER(bank);
}

MORRIS_INLINE uint8_t *morris_top_bytes(uint8_t bank)
{
    (void)bank;
    return morris_registers + MORRIS_TOP_OFFSET(bank);
}

/* Opens the slots from a byte of the bank on, and closes the rest: 0 opens all, and the bank's size
 * none. The caller holds the lock, and may clear slots in the same section. */
MORRIS_INLINE void morris_open_from(morris_slots_t *slots, morris_index_t first)
{
    slots->first_open = first;
    slots->version++;
}
#endif

#ifdef __cplusplus
}
#endif

#endif
