/* One boot of a device that sleeps, following the orders on stdin. Each is a letter and its data:
 *
 *   e bank:u8 weight:u32 key[48]    an event; for counters, the key's first byte is the counter
 *   r image                         restores it, and writes 1 or 0; it fills the largest buffer
 *   E bank:u8 counter:u8            writes the estimate, in four bytes
 *   s                               saves, and writes the image
 *   b                               the same, while "interrupts" count between any two sections
 *   i                               morris_init() again
 *   t                               turns
 *   T sections:u16                  turns after so many more critical sections, as a thread might
 *   z                               resets the first counter
 *   l, p                            starts the link, and pushes
 *   h size:u8 bytes                 a host's request, whose reply is written
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "morris_private.h"

#if MORRIS_GENERATOR == MORRIS_CUSTOM
static uint32_t lehmer;
void morris_custom_seed(uint32_t seed) { lehmer = seed; }
uint32_t morris_custom_draw(void) { return lehmer = (uint32_t)(lehmer * 279470273ull % 0xFFFFFFFB); }
void morris_custom_save(uint8_t *state) { morris_priv_store(state, lehmer); }
void morris_custom_restore(const uint8_t *state) { lehmer = morris_priv_load(state); }
#endif

static void event(uint8_t bank, uint32_t weight, const uint8_t *key)
{
    morris_add(bank, key[0], weight);
    morris_add_key(bank, key, weight);
}

#ifdef MORRIS_OWN_LOCK
static int busy;
static uint32_t heavy;
static unsigned until_turn;
uint32_t morris_lock(void) { return 0; }

/* Each interrupt adds 1 to every counter, and brings ever heavier events of 16 keys. */
void morris_unlock(uint32_t before)
{
    uint8_t key[48] = {0}, bank;
    (void)before;
    if (until_turn && !--until_turn)
        morris_turn();
    if (!busy)
        return;
    busy = 0;
    for (bank = 0; bank < MORRIS_BANKS; bank++) {
        morris_index_t counter;
        for (counter = 0; counter < MORRIS_LENGTH(bank); counter++)
            morris_count(bank, counter);
        for (counter = 0; counter < 5; counter++) {
            key[0] = (uint8_t)(rand() % 16);
            morris_add_key(bank, key, heavy += heavy / 2 + 1);
        }
    }
    busy = 1;
}
#endif

static void put(uint8_t byte)
{
    putchar(byte);
}

static void take(uint8_t *bytes, size_t size)
{
    if (fread(bytes, 1, size, stdin) != size)
        exit(3);
}

int main(void)
{
    uint8_t *image = (uint8_t *)malloc(MORRIS_LARGEST_IMAGE_BYTES), bytes[256];
    int order, at;
    morris_init(0);
    while ((order = getchar()) != EOF) {
        if (order == 'e') {
            take(bytes, 53);
            event(bytes[0], morris_priv_load(bytes + 1), bytes + 5);
        } else if (order == 'r') {
            take(image, MORRIS_LARGEST_IMAGE_BYTES);
            putchar(morris_restore(image));
        } else if (order == 's' || order == 'b') {
#ifdef MORRIS_OWN_LOCK
            busy = order == 'b';
            heavy = 0;
#endif
            morris_save(image);
            fwrite(image, 1, MORRIS_IMAGE_BYTES, stdout);
#ifdef MORRIS_OWN_LOCK
            busy = 0;
#endif
        } else if (order == 'E') {
            take(bytes, 2);
            morris_priv_store(bytes, morris_estimate(bytes[0], bytes[1]));
            fwrite(bytes, 1, 4, stdout);
        } else if (order == 'i') {
            morris_init(0);
        } else if (order == 't') {
            morris_turn();
#ifdef MORRIS_OWN_LOCK
        } else if (order == 'T') {
            take(bytes, 2);
            until_turn = bytes[0] + 256u * bytes[1];
#endif
        } else if (order == 'z') {
            morris_reset(0, 0);
        } else if (order == 'l') {
            morris_link_init(put);
        } else if (order == 'p') {
            morris_push(MORRIS_FRAMES, 0);
        } else if (order == 'h') {
            for (at = getchar(); at; at--)
                morris_receive((uint8_t)getchar());
            morris_serve();
        }
    }
    free(image);
    return 0;
}
