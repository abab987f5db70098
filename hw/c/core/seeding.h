#include "morris_private_shared.h"

/* Seeds the generator. The caller holds the lock. */
MORRIS_INLINE void morris_reseed(morris_priv_word_t seed)
{
#if MORRIS_GENERATOR == MORRIS_XORSHIFT64
    uint8_t round;
    morris_priv_state.last = morris_priv_seed = seed;
    for (round = 0; round < MORRIS_MIX_ROUNDS; round++) {
        seed *= MORRIS_MIX_FACTOR;
        seed ^= seed >> 16;
    }
    morris_priv_state.next = seed;
#else
    morris_priv_state = morris_priv_seed = seed;
#endif
#if MORRIS_GENERATOR == MORRIS_CUSTOM
    morris_custom_seed(seed);
#endif
}
