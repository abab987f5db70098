/* Another task turns at each point of a query in turn, and fills the period that it opens. Every
 * period has n + 1 keys, and n + 1 events for each key and register, where n is its number. */
#include <stdio.h>

#include "morris.h"

static int unlocks_left;
static uint16_t period;

static void live_a_period(void)
{
    uint16_t key;
    for (key = 0; key <= period; key++)
        morris_add_key(1, &key, period + 1u);
    morris_add(0, 0, period + 1u);
}

static void turn(void)
{
    morris_turn();
    period++;
    live_a_period();
}

uint32_t morris_lock(void) { return 0; }

void morris_unlock(uint32_t before)
{
    (void)before;
    if (unlocks_left && !--unlocks_left)
        turn();
}

static void start(int unlocks)
{
    unlocks_left = period = 0;
    morris_init(0);
    live_a_period();
    turn();
    turn();
    unlocks_left = unlocks;
}

int main(void)
{
    int unlocks;
    for (unlocks = 1; unlocks < 40; unlocks++) {
        morris_row_t rows[8];
        uint16_t key = 1;
        uint8_t listed, at;
        start(unlocks);
        printf("%u ", (unsigned)morris_estimate_in(0, 0, 1));
        start(unlocks);
        printf("%u ", (unsigned)morris_key_count(1, 1, &key));
        start(unlocks);
        listed = morris_busiest(1, 1, rows, 8);
        for (at = 0; at < listed; at++)
            printf("%u", (unsigned)rows[at].count);
        printf("\n");
    }
    return 0;
}
