/* A timer counts in three banks with two periods, while the main loop turns.
 *
 * Bank 0 has exact counters. Bank 1 is a top bank with room for all its keys, and so is exact too.
 * Bank 2 counts distinct keys, and each event has a new one. Bank 3 is like it, but has no periods:
 * the main loop counts there again the keys of each closed period, and must get the same bytes.
 * "during" is the events that came in the midst of a turn.
 */
#include <string.h>

#include "morris_private.h"
#include "simavr.h"

enum { TURNS = 150, KEYS = 3, SLOT = MORRIS_SLOT_BYTES(1) };

static volatile uint16_t events, during;

#ifdef MORRIS_OWN_LOCK /* none, to show that the test can fail */
uint32_t morris_lock(void) { return 0; }
void morris_unlock(uint32_t before) { (void)before; }
#endif

ISR(TIMER1_COMPA_vect)
{
    uint16_t event = events, key = event % KEYS;
    morris_count(0, 0);
    morris_count_key(1, &key);
    morris_count_key(2, &event);
    during += morris_priv_turns() & 1;
    events = event + 1;
    OCR1A = TCNT1 + 150 + event * 37 % 701;
}

static uint16_t word_at(const uint8_t *bytes)
{
    return bytes[0] | bytes[1] << 8;
}

static uint16_t closed_scores(void)
{
    uint16_t sum = 0;
    for (uint16_t at = 0; at < MORRIS_FILTER_AT(1); at += SLOT)
        sum += word_at(MORRIS_PRIV_BYTES_AT(1, 1) + at + 2);
    return sum;
}

int main(void)
{
    uint16_t counted = 0, wrong_tops = 0, wrong_distincts = 0;
    morris_init(0);
    TCCR1B = _BV(CS10);
    OCR1A = 500;
    TIMSK1 = _BV(OCIE1A);
    sei();
    for (uint8_t turn = 1; turn <= TURNS; turn++) {
        TIMSK1 = turn < TURNS ? _BV(OCIE1A) : 0; /* so that the last open period is empty */
        morris_turn();
        uint16_t closed = word_at(MORRIS_PRIV_BYTES_AT(0, 1));
        wrong_tops += closed_scores() != closed;
        cli(); /* or the periods would grow with the time that it takes to check them */
        memset(MORRIS_PRIV_BYTES_OF(3), 0, MORRIS_SIZE(3));
        for (; closed; closed--, counted++)
            morris_count_key(3, &counted);
        sei();
        wrong_distincts +=
            memcmp(MORRIS_PRIV_BYTES_OF(3), MORRIS_PRIV_BYTES_AT(2, 1), MORRIS_SIZE(3)) != 0;
    }
    result("events", events);
    result("during", during);
    result("counted", counted);
    result("wrong_tops", wrong_tops);
    result("wrong_distincts", wrong_distincts);
    finish();
}
