/* The longest that a turn masks interrupts. */
#include "masked.h"
#include "morris.h"

int main(void)
{
    morris_init(0);
    watch();
    MASKED("turn", for (uint8_t turn = 0; turn < 9; turn++) morris_turn());
    finish();
}
