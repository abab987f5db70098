// Written by `morris generate`. Change the spec and generate again, rather than edit this.
/* Arithmetic on words, for the banks that count by key.
 *
 * Each function is given twice: in C, and for AVR, where the compiler would spend several times the
 * cycles on it. In memory a word is lowest byte first, at any address.
 */
#ifndef MORRIS_WORDS_H
#define MORRIS_WORDS_H

#include "morris_private.h"

/* A number with 32 binary places. */
typedef struct {
    uint32_t whole, fraction;
} morris_fixed_t;

/* Unoptimised, avr-gcc cannot find the registers for the assembly. */
#if !defined(__AVR_HAVE_MUL__) || !defined(__OPTIMIZE__)

/* A word of `size` bytes, or of four if there are more. */
MORRIS_INLINE uint32_t morris_load_word(const volatile uint8_t *bytes, uint8_t size)
{
    uint32_t word = bytes[0];
    if (size > 1)
        word |= (uint32_t)bytes[1] << 8;
    if (size > 2)
        word |= (uint32_t)bytes[2] << 16;
    if (size > 3)
        word |= (uint32_t)bytes[3] << 24;
    return word;
}

MORRIS_INLINE void morris_store_word(volatile uint8_t *bytes, uint8_t size, uint32_t word)
{
    bytes[0] = (uint8_t)word;
    if (size > 1)
        bytes[1] = (uint8_t)(word >> 8);
    if (size > 2)
        bytes[2] = (uint8_t)(word >> 16);
    if (size > 3)
        bytes[3] = (uint8_t)(word >> 24);
}

MORRIS_INLINE void morris_copy_key(volatile uint8_t *to, const uint8_t *from, uint8_t size)
{
    do
        *to++ = *from++;
    while (--size);
}

MORRIS_INLINE uint32_t morris_fold(uint32_t word)
{
    return word ^ word >> 16;
}

#define MORRIS_MULTIPLY(word, factor) ((word) *= (factor))

/* A share of `count`, in 65,536ths. */
MORRIS_INLINE uint16_t morris_share(uint16_t share, uint16_t count)
{
    return (uint16_t)((uint32_t)share * count >> 16);
}

/* Divides by 2^places, for up to 31 places. */
MORRIS_INLINE void morris_shift(morris_fixed_t *number, uint8_t places)
{
    if (places) {
        number->fraction = number->fraction >> places | number->whole << (32 - places);
        number->whole >>= places;
    }
}

#else

typedef union {
    uint32_t word;
    uint8_t bytes[4];
} morris_pieces_t;
typedef uint32_t __attribute__((may_alias)) morris_loose_word_t;

MORRIS_INLINE uint32_t morris_load_word(const volatile uint8_t *bytes, uint8_t size)
{
    morris_pieces_t pieces = {0};
    if (size > 3)
        return *(const volatile morris_loose_word_t *)bytes;
    pieces.bytes[0] = bytes[0];
    if (size > 1)
        pieces.bytes[1] = bytes[1];
    if (size > 2)
        pieces.bytes[2] = bytes[2];
    return pieces.word;
}

MORRIS_INLINE void morris_store_word(volatile uint8_t *bytes, uint8_t size, uint32_t word)
{
    morris_pieces_t pieces = {word};
    if (size > 3) {
        *(volatile morris_loose_word_t *)bytes = word;
        return;
    }
    bytes[0] = pieces.bytes[0];
    if (size > 1)
        bytes[1] = pieces.bytes[1];
    if (size > 2)
        bytes[2] = pieces.bytes[2];
}

/* The odd byte, the odd two, and then four a turn. */
MORRIS_INLINE void morris_copy_key(volatile uint8_t *to, const uint8_t *from, uint8_t size)
{
#define MORRIS_COPY_BYTE "ld r0, Z+\n\t st X+, r0\n\t"
    if (__builtin_constant_p(size) && size == 4)
        morris_store_word(to, 4, morris_load_word(from, 4));
    else
        __asm__ volatile("lsr %2\n\t brcc 1f\n\t" MORRIS_COPY_BYTE
                         "1: lsr %2\n\t brcc 3f\n\t" MORRIS_COPY_BYTE MORRIS_COPY_BYTE "rjmp 3f\n"
                         "2:" MORRIS_COPY_BYTE MORRIS_COPY_BYTE MORRIS_COPY_BYTE MORRIS_COPY_BYTE
                         "3: subi %2, 1\n\t brcc 2b"
                         : "+x"(to), "+z"(from), "+d"(size) : : "memory");
}

MORRIS_INLINE uint32_t morris_fold(uint32_t word)
{
    __asm__("eor %A0, %C0\n\t eor %B0, %D0" : "+r"(word));
    return word;
}

/* Long multiplication by a constant, a byte of it at a time. */
#define MORRIS_MULTIPLY(word, factor) \
    do { \
        uint32_t product; \
        uint8_t byte; \
        __asm__("ldi %1, hlo8(%3)\n\t mul %1, %A2\n\t movw %C0, r0\n\t" \
                "mul %1, %B2\n\t add %D0, r0\n\t" \
                "ldi %1, hhi8(%3)\n\t mul %1, %A2\n\t add %D0, r0\n\t" \
                "ldi %1, lo8(%3)\n\t mul %1, %A2\n\t movw %A0, r0\n\t" \
                "mul %1, %D2\n\t add %D0, r0\n\t" \
                "mul %1, %C2\n\t add %C0, r0\n\t adc %D0, r1\n\t" \
                "mul %1, %B2\n\t add %B0, r0\n\t adc %C0, r1\n\t clr r1\n\t adc %D0, r1\n\t" \
                "ldi %1, hi8(%3)\n\t mul %1, %C2\n\t add %D0, r0\n\t" \
                "mul %1, %B2\n\t add %C0, r0\n\t adc %D0, r1\n\t" \
                "mul %1, %A2\n\t add %B0, r0\n\t adc %C0, r1\n\t clr r1\n\t adc %D0, r1" \
                : "=&r"(product), "=&d"(byte) : "r"(word), "n"(factor)); \
        (word) = product; \
    } while (0)

MORRIS_INLINE uint16_t morris_share(uint16_t share, uint16_t count)
{
    uint8_t result, low;
    if (count > 255)
        return (uint16_t)((uint32_t)share * count >> 16);
    __asm__("mul %A2, %3\n\t mov %1, r1\n\t mul %B2, %3\n\t add %1, r0\n\t"
            "mov %0, r1\n\t clr r1\n\t adc %0, r1"
            : "=&r"(result), "=&r"(low) : "r"(share), "r"((uint8_t)count));
    return result;
}

MORRIS_INLINE void morris_shift(morris_fixed_t *number, uint8_t places)
{
    __asm__("rjmp 2f\n"
            "1: mov %A1, %B1\n\t mov %B1, %C1\n\t mov %C1, %D1\n\t mov %D1, %A0\n\t"
            "mov %A0, %B0\n\t mov %B0, %C0\n\t mov %C0, %D0\n\t clr %D0\n"
            "2: subi %2, 8\n\t brcc 1b\n\t subi %2, -8\n\t breq 4f\n"
            "3: lsr %D0\n\t ror %C0\n\t ror %B0\n\t ror %A0\n\t"
            "ror %D1\n\t ror %C1\n\t ror %B1\n\t ror %A1\n\t dec %2\n\t brne 3b\n"
            "4:"
            : "+r"(number->whole), "+r"(number->fraction), "+d"(places));
}

#endif

#endif
