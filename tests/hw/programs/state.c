/* The generator's state after 100 events. */
#include "morris_private.h"
#include "simavr.h"

int main(void)
{
    morris_init(0);
    for (uint8_t event = 0; event < 100; event++)
        morris_count(0, 0);
    result("state", morris_priv_state);
    finish();
}
