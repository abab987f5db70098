/* What an AVR has no room for stops the build. */

#include "morris_private.h"

/* Nothing stops the stack from growing into the registers, where it would read as counts. So the
 * banks must leave 96 bytes, for our variables, a call and an interrupt, or half the RAM of a tiny
 * chip. morris_link.c asks for more. Define MORRIS_NO_RAM_GUARD if you know that yours fit. */
#if defined(__AVR__) && defined(RAMSTART) && !defined(MORRIS_NO_RAM_GUARD)
#define MORRIS_RAM_BYTES (RAMEND + 1 - RAMSTART)
#if defined(XRAMEND) && XRAMEND > RAMEND && MORRIS_REGISTER_BYTES > MORRIS_RAM_BYTES
/* They can only lie in external RAM, apart from the stack. */
#elif MORRIS_PRIV_BANK_RAM + 96 > MORRIS_RAM_BYTES && 2 * MORRIS_PRIV_BANK_RAM > MORRIS_RAM_BYTES
#error "the banks leave no RAM for the stack; lower counters or bits"
#endif
#endif

#if MORRIS_THRESHOLDS && defined(__AVR__) \
    && MORRIS_THRESHOLDS > (MORRIS_WIDTH > 16 ? 8191 : 16383)
#error "the ladders' tables pass AVR's 32 KB; use 12 bits at most, or scheme float, which needs none"
#endif
