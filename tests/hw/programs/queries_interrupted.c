/* A timer interrupt counts throughout, while the main loop asks a top bank of four slots.
 *
 * Key n is four bytes of n, and its weights are multiples of 251. So a torn key has unequal bytes,
 * and a torn count is most likely no such multiple. */
#include "morris.h"
#include "simavr.h"

enum { KEYS = 6, UNIT = 251 };
static volatile uint16_t events;

ISR(TIMER1_COMPA_vect)
{
    static uint16_t state = 1;
    uint32_t key;
    state = state * 25173u + 13849u;
    key = (1 + (state >> 8) % KEYS) * UINT32_C(0x01010101);
    morris_add_key(0, &key, (uint32_t)UNIT * ++events);
    OCR1A = TCNT1 + 40 + (state >> 6);
}

#ifdef MORRIS_OWN_LOCK /* none, to show that the test can fail */
uint32_t morris_lock(void) { return 0; }
void morris_unlock(uint32_t before) { (void)before; }
#endif

int main(void)
{
    uint16_t torn = 0, twice = 0, unsorted = 0, listed = 0;
    morris_init(0);
    TCCR1B = _BV(CS10);
    OCR1A = 100;
    TIMSK1 = _BV(OCIE1A);
    sei();
    for (uint16_t trial = 0; trial < 300; trial++) {
        morris_row_t rows[4];
        uint8_t found = morris_busiest(0, 0, rows, 4);
        for (uint8_t at = 0; at < found; at++)
            torn += (uint32_t)morris_key_count(0, 0, rows[at].key) % UNIT != 0;
        cli();
        for (uint8_t at = 0; at < found; at++, listed++) {
            const uint8_t *key = rows[at].key;
            torn += key[0] != key[1] || key[0] != key[2] || key[0] != key[3] || !key[0];
            torn += (uint32_t)rows[at].count % UNIT != 0;
            unsorted += at && rows[at].count > rows[at - 1].count;
            for (uint8_t other = 0; other < at; other++)
                twice += rows[other].key[0] == key[0];
        }
        if (trial % 4 == 3) { /* Slots change hands most often while the bank is young. */
            morris_init(trial);
            events = 0;
        }
        sei();
    }
    cli();
    result("listed", listed);
    result("torn", torn);
    result("twice", twice);
    result("unsorted", unsorted);
    finish();
}
