// Written by `morris generate`. Change the spec and generate again, rather than edit this.
/* Arithmetic on amounts of events, to 16 binary places, for morris_weights.h alone.
 *
 * Each function is given twice: in C, and in assembly for AVR, where the C would be too slow for a
 * critical section. A mark is an amount in flash, as three 16-bit words from the lowest.
 */
#ifndef MORRIS_AMOUNTS_H
#define MORRIS_AMOUNTS_H

#include "morris_private.h"

typedef struct {
    uint16_t part;
    uint32_t whole;
} morris_amount_t;

/* Unoptimised, avr-gcc cannot find the registers for the assembly. */
#if !defined(__AVR_HAVE_MUL__) || !defined(__AVR_HAVE_LPMX__) || !defined(__OPTIMIZE__)

/* The whole part of left * limit, or all ones if that is too much. */
MORRIS_INLINE uint32_t morris_reach(const morris_amount_t *left, uint32_t limit)
{
    uint64_t reach = (uint64_t)left->whole * limit + left->part * (limit >> 16)
        + (left->part * (limit & 0xFFFF) >> 16);
    return reach >> 32 ? UINT32_C(0xFFFFFFFF) : (uint32_t)reach;
}

MORRIS_INLINE uint64_t morris_units(const morris_amount_t *amount)
{
    return (uint64_t)amount->whole << 16 | amount->part;
}

MORRIS_INLINE void morris_set_units(morris_amount_t *amount, uint64_t units)
{
    amount->whole = (uint32_t)(units >> 16);
    amount->part = (uint16_t)units;
}

MORRIS_INLINE uint64_t morris_mark(const uint16_t *mark)
{
    return (uint64_t)MORRIS_FLASH_READ(mark[2]) << 32
        | ((uint32_t)MORRIS_FLASH_READ(mark[1]) << 16 | MORRIS_FLASH_READ(mark[0]));
}

/* Pays MORRIS_LARGEST / limit, rounded up. Dividing bit by bit spares a routine of 1 KB. */
MORRIS_INLINE void morris_pay_rung(morris_amount_t *left, uint32_t limit)
{
    uint64_t bits = (((uint64_t)MORRIS_LARGEST << 16) - 1) << 16;
    uint32_t rest = 0;
    uint8_t turns = 48;
    do {
        uint32_t carry = rest >> 31;
        rest = rest << 1 | (uint32_t)(bits >> 63);
        bits <<= 1;
        if (carry || rest >= limit) {
            rest -= limit;
            bits |= 1;
        }
    } while (--turns);
    morris_set_units(left, morris_units(left) - bits - 1);
}

/* Pays from the first of `count` marks to the furthest in reach, and returns that one's number. */
MORRIS_INLINE uint8_t morris_search(morris_amount_t *left, const uint16_t *marks, uint8_t count)
{
    uint64_t goal = morris_units(left) + morris_mark(marks);
    uint8_t low = 0, middle;
    while ((middle = (uint8_t)((low + count) / 2)) != low) {
        if (goal >= morris_mark(marks + 3 * middle))
            low = middle;
        else
            count = middle;
    }
    morris_set_units(left, goal - morris_mark(marks + 3 * low));
    return low;
}

#else

/* Long multiplication, a byte of `left` at a time. `high` ends as what does not fit. */
MORRIS_INLINE uint32_t morris_reach(const morris_amount_t *left, uint32_t limit)
{
    uint32_t reach, high;
    uint8_t byte, turns, zero;
    __asm__("clr %[zero]\n\t clr %A[high]\n\t clr %B[high]\n\t movw %C[high], %A[high]\n\t"
            "ldi %[turns], 4\n\t ld %[byte], Z+\n\t ld r0, Z+\n\t or r0, %[byte]\n\t breq 1f\n\t"
            "ldi %[turns], 6\n\t sbiw r30, 2\n" /* there is a part */
            "1: mov %A[reach], %B[reach]\n\t mov %B[reach], %C[reach]\n\t"
            "mov %C[reach], %D[reach]\n\t mov %D[reach], %A[high]\n\t"
            "mov %A[high], %B[high]\n\t mov %B[high], %C[high]\n\t"
            "mov %C[high], %D[high]\n\t clr %D[high]\n\t"
            "ld %[byte], Z+\n\t tst %[byte]\n\t breq 2f\n\t"
            "mul %[byte], %D[limit]\n\t add %C[high], r0\n\t adc %D[high], r1\n\t"
            "mul %[byte], %C[limit]\n\t add %B[high], r0\n\t adc %C[high], r1\n\t"
            "adc %D[high], %[zero]\n\t"
            "mul %[byte], %B[limit]\n\t add %A[high], r0\n\t adc %B[high], r1\n\t"
            "adc %C[high], %[zero]\n\t adc %D[high], %[zero]\n\t"
            "mul %[byte], %A[limit]\n\t add %D[reach], r0\n\t adc %A[high], r1\n\t"
            "adc %B[high], %[zero]\n\t adc %C[high], %[zero]\n\t adc %D[high], %[zero]\n"
            "2: dec %[turns]\n\t brne 1b\n\t clr r1"
            : [reach] "=&r"(reach), [high] "=&r"(high), [byte] "=&r"(byte), [turns] "=&d"(turns),
              [zero] "=&r"(zero), "+&z"(left)
            : [limit] "r"(limit) : "memory");
    return high ? UINT32_C(0xFFFFFFFF) : reach;
}

/* The dividend is all ones but for bit 16, and the quotient's complement is minus the cost. A limit
 * of three or four bytes skips the first 16 or 24 turns, whose bits can only be 0. */
MORRIS_INLINE void morris_pay_rung(morris_amount_t *left, uint32_t limit)
{
    uint32_t whole, rest;
    uint16_t part;
    uint8_t turns = MORRIS_WIDTH + 16;
    __asm__ volatile(
            "clr %A[rest]\n\t clr %B[rest]\n\t movw %C[rest], %A[rest]\n\t"
            "movw %[part], %A[rest]\n\t com %A[part]\n\t com %B[part]\n\t"
            "movw %A[whole], %[part]\n\t movw %C[whole], %[part]\n\t"
            "tst %D[limit]\n\t breq 1f\n\t com %C[rest]\n\t subi %[turns], 8\n"
            "1: cp r1, %C[limit]\n\t cpc r1, %D[limit]\n\t breq 3f\n\t"
            "movw %A[rest], %[part]\n\t subi %[turns], 16\n"
            "3: cpi %[turns], 17\n\t breq 4f\n\t sec\n"
            "4: rol %A[rest]\n\t rol %B[rest]\n\t rol %C[rest]\n\t rol %D[rest]\n\t brcs 5f\n\t"
            "cp %A[rest], %A[limit]\n\t cpc %B[rest], %B[limit]\n\t"
            "cpc %C[rest], %C[limit]\n\t cpc %D[rest], %D[limit]\n\t brcs 6f\n"
            "5: sub %A[rest], %A[limit]\n\t sbc %B[rest], %B[limit]\n\t"
            "sbc %C[rest], %C[limit]\n\t sbc %D[rest], %D[limit]\n\t clc\n"
            "6: rol %A[part]\n\t rol %B[part]\n\t rol %A[whole]\n\t rol %B[whole]\n\t"
            "rol %C[whole]\n\t rol %D[whole]\n\t dec %[turns]\n\t brne 3b\n\t"
            "ldi %[turns], 6\n\t clc\n" /* add it to `left` */
            "7: ld r0, %a[left]\n\t adc r0, %A[part]\n\t st %a[left]+, r0\n\t"
            "mov %A[part], %B[part]\n\t mov %B[part], %A[whole]\n\t mov %A[whole], %B[whole]\n\t"
            "mov %B[whole], %C[whole]\n\t mov %C[whole], %D[whole]\n\t dec %[turns]\n\t brne 7b"
            : [whole] "=&r"(whole), [part] "=&r"(part), [rest] "=&r"(rest), [turns] "+&d"(turns),
              [left] "+&e"(left)
            : [limit] "r"(limit) : "memory");
}

/* `left` is the goal meanwhile, and `over` its 49th bit. */
MORRIS_INLINE uint8_t morris_search(morris_amount_t *left, const uint16_t *marks, uint8_t count)
{
#define MORRIS_FIND_MARK(number) \
    "ldi %[turns], 6\n\t mul %[" number "], %[turns]\n\t movw r30, %[marks]\n\t" \
    "add r30, r0\n\t adc r31, r1\n" /* which clears the carry */
#define MORRIS_EACH_BYTE(work) \
    "1: lpm r1, Z+\n\t ld r0, X\n\t" work "\n\t dec %[turns]\n\t brne 1b\n\t"
    uint8_t low, middle, over, turns;
    __asm__ volatile(
        "sub %[low], %[low]\n\t ldi %[turns], 6\n\t movw r30, %[marks]\n"
        MORRIS_EACH_BYTE("adc r0, r1\n\t st X+, r0") "sbc %[over], %[over]\n"
        "2: sbiw r26, 6\n\t mov %[middle], %[low]\n\t add %[middle], %[count]\n\t"
        "lsr %[middle]\n\t cp %[middle], %[low]\n\t breq 4f\n\t"
        MORRIS_FIND_MARK("middle") MORRIS_EACH_BYTE("cpc r0, r1\n\t ld r0, X+")
        "sbrs %[over], 0\n\t brcs 3f\n\t mov %[low], %[middle]\n\t rjmp 2b\n"
        "3: mov %[count], %[middle]\n\t rjmp 2b\n"
        "4:" MORRIS_FIND_MARK("low") MORRIS_EACH_BYTE("sbc r0, r1\n\t st X+, r0") "clr r1"
        : [low] "=&r"(low), [middle] "=&r"(middle), [over] "=&r"(over), [turns] "=&d"(turns),
          [count] "+&r"(count), "+&x"(left)
        : [marks] "r"(marks) : "r30", "r31", "memory");
    return low;
}

#endif

#endif
