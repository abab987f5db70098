/* The cycles of the call QUERY, to within 64, after a period in which 1,000 keys came. */
#include "morris.h"
#include "simavr.h"

morris_row_t rows[5];
uint8_t key[4];
volatile uint64_t answer;

int main(void)
{
    uint16_t n, start;
    morris_init(0);
    for (n = 0; n < 1000; n++) {
        key[0] = (uint8_t)n;
        key[1] = (uint8_t)(n >> 8);
        morris_add(0, 0, 100);
        morris_add_key(1, key, n);
        morris_count_key(2, key);
    }
    morris_turn();
    TCCR1B = _BV(CS11) | _BV(CS10);
    start = TCNT1;
    answer = QUERY;
    result("query", (uint16_t)(TCNT1 - start) * UINT32_C(64));
    finish();
}
