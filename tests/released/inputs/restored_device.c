/* As device.c, but for keyed.toml, and just woken from a sleep. */
#include <stdio.h>
#include <unistd.h>

#include "morris.h"

static unsigned long sent;

static void put(uint8_t byte)
{
    sent++;
    putchar(byte);
}

int main(int count, char **words)
{
    static uint8_t image[MORRIS_IMAGE_BYTES];
    uint8_t byte;
    uint16_t port = 443;
    unsigned long before;
    morris_init(0);
    morris_save(image);
    morris_init(0);
    if (!morris_restore(image))
        return 1;
    morris_link_init(put);
    if (count > 1) {
        morris_add(MORRIS_BANK_PACKETS, 1, 1000);
        morris_add(MORRIS_BANK_PORTS, 99, 70000);
        morris_add_key(MORRIS_BANK_NAMES, "gate", 300);
        morris_count_key(MORRIS_BANK_U16, &port);
        morris_push(words[1][0] == 'l' ? MORRIS_LINES : MORRIS_FRAMES, 0);
        return 0;
    }
    while (read(0, &byte, 1) == 1) {
        morris_receive(byte);
        do {
            before = sent;
            morris_serve();
        } while (sent != before);
        fflush(stdout);
    }
    return 0;
}
