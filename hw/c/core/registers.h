/* Registers of any width, packed from the lowest bit up. */

#include "morris_private_shared.h"

/* The first byte of a register, and in `shift` its first bit there. No product can overflow. */
MORRIS_INLINE uint8_t *morris_place(uint8_t bank, morris_index_t reg, uint8_t *shift)
{
    uint8_t bits = MORRIS_BITS(bank), spare = (uint8_t)((reg & 7) * bits);
    (void)bank;
    *shift = bits % 8 ? spare & 7 : 0;
    return MORRIS_PRIV_BYTES_OF(bank)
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
