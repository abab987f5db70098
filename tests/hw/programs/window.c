/* Prints what morris_window.h makes of every rung and name, and tries it on a window in RAM. */
#include <stdio.h>

#include "morris_window.h"

static uint32_t block[2 * MORRIS_WINDOW_CLEARING_AT];

static int reads_the_right_words(void)
{
    unsigned last = MORRIS_WINDOW_BANKS - 1;
    uint32_t counter = morris_window_bank(last)->counters - 1;
    block[MORRIS_WINDOW_COUNTERS - 1] = 5;
    block[MORRIS_WINDOW_CLEARING_AT + MORRIS_WINDOW_COUNTERS - 1] = 6;
    block[MORRIS_WINDOW_MARK_AT] = MORRIS_WINDOW_MARK;
    block[MORRIS_WINDOW_VERSION_AT] = MORRIS_WINDOW_VERSION;
    return !morris_window_matches(block) && morris_window_rung(block, last, counter) == 5
        && morris_window_take(block, last, counter) == 6;
}

static void print_text(const char *text)
{
    for (; *text; text++)
        printf("%02x", (unsigned char)*text);
    printf(",");
}

int main(void)
{
    for (unsigned bank = 0; bank < MORRIS_WINDOW_BANKS; bank++) {
        print_text(morris_window_bank_name(bank));
        for (uint32_t counter = 0; counter < morris_window_bank(bank)->counters; counter++)
            print_text(morris_window_label(bank, counter));
        for (uint32_t rung = 0; rung <= morris_window_bank(bank)->top; rung++)
            printf(" %llu", (unsigned long long)morris_window_count(bank, rung));
        printf("\n");
    }
    return !reads_the_right_words();
}
