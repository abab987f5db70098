/* A user's program, which names all that morris.h gained in 0.2.0: keys, estimates, images, uplinks
 * and a shared line. It prints a name and a value a line. */
#include <stdio.h>
#include <string.h>

#include "morris.h"

/* These compile only while each declaration keeps its type. */
void (*count_key)(uint8_t, const void *) = morris_count_key;
void (*add_key)(uint8_t, const void *, uint32_t) = morris_add_key;
uint32_t (*estimate)(uint8_t, morris_index_t) = morris_estimate;
void (*reset)(uint8_t, morris_index_t) = morris_reset;
void (*save)(uint8_t *) = morris_save;
int (*restore)(const uint8_t *) = morris_restore;
void (*save_to)(void (*)(void *, uint32_t, uint8_t), void *) = morris_save_to;
int (*restore_from)(uint8_t (*)(void *, uint32_t), void *) = morris_restore_from;
int (*newer)(morris_read_fn, void *, void *) = morris_newer;
morris_read_fn read_memory = morris_read_memory;
uint8_t (*uplink)(uint8_t *, uint8_t) = morris_uplink;
#ifndef WITHOUT_LINK
uint8_t (*claim)(uint8_t) = morris_claim;
#endif

#if MORRIS_GENERATOR == MORRIS_CUSTOM
static uint32_t lehmer;
void morris_custom_seed(uint32_t seed) { lehmer = seed; }
uint32_t morris_custom_draw(void) { return lehmer = (uint32_t)(lehmer * 48271ull % 0x7FFFFFFF); }
void morris_custom_save(uint8_t *state) { memcpy(state, &lehmer, MORRIS_CUSTOM_STATE_BYTES); }
void morris_custom_restore(const uint8_t *state) { memcpy(&lehmer, state, MORRIS_CUSTOM_STATE_BYTES); }
#endif

#define SHOW(value) printf("%s\t%lu\n", #value, (unsigned long)(value))

static void hex(const uint8_t *bytes, uint32_t size)
{
    while (size--)
        printf("%02x", *bytes++);
}

static void show_bytes(const char *name, const uint8_t *bytes, uint32_t size)
{
    printf("%s\t", name);
    hex(bytes, size);
    printf("\n");
}

#ifdef MORRIS_BANK_TALKERS
static void count_keys(uint32_t at)
{
    uint8_t host = (uint8_t)(at % 3 ? at % 4 : at * at % 251);
    uint8_t address[17] = {0, 10, 0, 0, host, 5, 6}; /* from byte 1, so that it is not aligned */
    uint16_t u16 = (uint16_t)(host * 259);
    uint32_t u32 = host * UINT32_C(0x01020305);
    uint64_t u64 = host * UINT64_C(0x0102030405060709);
    char name[16];
    morris_flow4_t flow4;
    morris_flow6_t flow6;
    memset(&flow4, 0, sizeof flow4);
    memset(&flow6, 0, sizeof flow6);
    flow4.source[3] = flow6.source[15] = host;
    flow4.destination[0] = flow6.destination[0] = 32;
    flow4.source_port[1] = flow6.source_port[1] = 80;
    flow4.destination_port[0] = flow6.destination_port[0] = 200;
    flow4.protocol = flow6.protocol = 6;
    sprintf(name, "%u-gate", (unsigned)host);
    morris_add_key(MORRIS_BANK_TALKERS, address + 1, 60 + at * 37 % 1400);
    morris_count_key(MORRIS_BANK_NAMES, name);
    morris_count_key(MORRIS_BANK_U16, &u16);
    morris_count_key(MORRIS_BANK_U32, &u32);
    morris_add_key(MORRIS_BANK_U64, &u64, 1000);
    morris_count_key(MORRIS_BANK_MAC, address + 1);
    morris_count_key(MORRIS_BANK_IPV6, address + 1);
    morris_count_key(MORRIS_BANK_FLOW4, &flow4);
    morris_count_key(MORRIS_BANK_FLOW6, &flow6);
    morris_count(MORRIS_BANK_TALKERS, 0); /* ignored */
    morris_reset(MORRIS_BANK_TALKERS, 0); /* ignored */
}
#endif

static void work(void)
{
    uint32_t at;
    for (at = 0; at < 2000; at++) {
        morris_count(MORRIS_BANK_PACKETS, (morris_index_t)(at % 7 % 4));
        morris_count(MORRIS_BANK_PORTS, (morris_index_t)(at * at % 101));
        morris_add(MORRIS_BANK_VOLUME, (morris_index_t)(at % 3), at * 37 % 1500);
        morris_count_key(MORRIS_BANK_PACKETS, &at); /* ignored */
#ifdef MORRIS_BANK_TALKERS
        count_keys(at);
#endif
    }
}

static void send_round(const char *name, uint8_t room)
{
    uint8_t packet[255], size;
    printf("%s\t", name);
    while ((size = morris_uplink(packet, room))) {
        hex(packet, size);
        printf(" ");
    }
    printf("\n");
}

static void write_memory(void *place, uint32_t at, uint8_t byte) { ((uint8_t *)place)[at] = byte; }

static void sleep_and_wake(void)
{
    static uint8_t first[MORRIS_IMAGE_BYTES], second[MORRIS_IMAGE_BYTES], blank[MORRIS_IMAGE_BYTES];
    morris_write_fn write = write_memory;
    morris_save(first);
    show_bytes("first image", first, sizeof first);
    morris_init(5);
    SHOW(morris_restore(blank));
    SHOW(morris_restore(first));
    work();
    morris_save_to(write, second);
    show_bytes("second image", second, sizeof second);
    SHOW(morris_newer(morris_read_memory, first, second));
    SHOW(morris_newer(morris_read_memory, first, blank));
    SHOW(morris_newer(morris_read_memory, blank, blank));
    morris_init(6);
    SHOW(morris_restore_from(morris_read_memory, second));
    first[30] ^= 1;
    SHOW(morris_restore_from(morris_read_memory, first));
}

#ifndef WITHOUT_LINK
static void drop(uint8_t byte) { (void)byte; }

static void share_the_line(void)
{
    static const uint8_t line[] = {'l', 's', 0, 3, 2, 9, 1, 1, 1, 1, 1, 0, 'p', 's'};
    uint8_t at;
    morris_link_init(drop);
    printf("claimed\t");
    for (at = 0; at < sizeof line; at++)
        printf("%u", (unsigned)morris_claim(line[at]));
    printf("\n");
}
#endif

int main(void)
{
    uint8_t packet[10];
    morris_init(morris_seed_from(7));
    work();
    SHOW(morris_estimate(MORRIS_BANK_PACKETS, MORRIS_COUNTER_PACKETS_TX));
    SHOW(morris_estimate(MORRIS_BANK_PORTS, 4));
    SHOW(morris_estimate(MORRIS_BANK_VOLUME, 2));
    SHOW(morris_estimate(MORRIS_BANK_VOLUME, MORRIS_COUNTERS_VOLUME));
    SHOW(morris_estimate(3, 0));
    SHOW(morris_uplink(packet, sizeof packet));
    send_round("first round", 51);
    sleep_and_wake();
    send_round("round after a sleep", 11);
    morris_reset(MORRIS_BANK_PACKETS, MORRIS_COUNTER_PACKETS_RX);
    send_round("round after a reset", 255);
    show_bytes("registers", morris_registers, MORRIS_REGISTER_BYTES);
    SHOW(MORRIS_IMAGE_BYTES);
    SHOW(sizeof(morris_flow4_t));
    SHOW(sizeof(morris_flow6_t));
#ifndef WITHOUT_LINK
    share_the_line();
#endif
    return 0;
}
