/* Words as bytes, lowest first, with no C library. */

#include "morris_config.h"

static inline uint32_t morris_priv_load(const uint8_t *bytes)
{
    return bytes[0] | (uint16_t)((uint16_t)bytes[1] << 8) | (uint32_t)bytes[2] << 16
        | (uint32_t)bytes[3] << 24;
}

static inline uint8_t *morris_priv_store(uint8_t *bytes, uint32_t word)
{
    uint8_t left = 4;
    do {
        *bytes++ = (uint8_t)word;
        word >>= 8;
    } while (--left);
    return bytes;
}

static inline void morris_priv_copy(volatile uint8_t *to, const uint8_t *from, uint8_t size)
{
    while (size--) /* volatile, or compilers call memcpy */
        *to++ = *from++;
}

/* One byte of zlib's CRC-32. */
static inline uint32_t morris_priv_crc_step(uint32_t sum, uint8_t byte)
{
    uint8_t bit;
    sum ^= byte;
    for (bit = 0; bit < 8; bit++)
        sum = sum >> 1 ^ (sum & 1 ? UINT32_C(0xEDB88320) : 0);
    return sum;
}
