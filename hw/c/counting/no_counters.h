/* Every bank of this spec counts by key, so these three do nothing. */

#include "morris_private.h"

void morris_count(uint8_t bank, morris_index_t counter)
{
    (void)bank, (void)counter;
}

void morris_add(uint8_t bank, morris_index_t counter, uint32_t weight)
{
    (void)bank, (void)counter, (void)weight;
}

void morris_reset(uint8_t bank, morris_index_t counter)
{
    (void)bank, (void)counter;
}
