/* The cycles of one turn, to within 8. */
#include "morris.h"
#include "simavr.h"

int main(void)
{
    uint16_t start;
    morris_init(0);
    TCCR1B = _BV(CS11);
    start = TCNT1;
    morris_turn();
    result("turn", (uint16_t)(TCNT1 - start) * UINT32_C(8));
    finish();
}
