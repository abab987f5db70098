/* The queries' answers on AVR, and how long each masks interrupts. The banks are of counters, top
 * and distinct, in that order. */
#include "masked.h"
#include "morris.h"

int main(void)
{
    static morris_row_t rows[2];
    static char key[] = "key 00";
    static uint32_t answer;
    watch();
    morris_init(0);
    for (uint8_t n = 0; n < 100; n++) {
        key[4] = (char)('0' + n / 10);
        key[5] = (char)('0' + n % 10);
        morris_add(0, 1, n);
        morris_add_key(1, key, n * UINT32_C(40000000));
        morris_count_key(2, key);
    }
    morris_turn();
    MASKED("masked_estimate", answer = morris_estimate_in(0, 1, 1));
    result("estimate", answer);
    MASKED("masked_busiest", morris_busiest(1, 1, rows, 2));
    result("busiest", (uint32_t)rows[0].count);
    MASKED("masked_key", answer = (uint32_t)morris_key_count(1, 1, rows[1].key));
    result("second", answer);
    MASKED("masked_distinct", answer = morris_distinct(2, 1));
    result("distinct", answer);
    finish();
}
