/* The EEPROM example, with power cut at each write of a save in turn. The byte being written is
 * left as it was, erased, half written or whole. Prints what it tried, and how often it lost more
 * than the events since the last save. The EEPROM is blank at first, or else as a file has it,
 * which must hold an image. */
#include <setjmp.h>
#include <stdio.h>
#include <string.h>

#include "eeprom_images.h"
#include "morris_private.h"

static uint8_t cells[E2END + 1];
static long writes, cut_at = -1, needless;
static int tear;
static jmp_buf power;

uint8_t eeprom_read_byte(const uint8_t *address)
{
    return cells[(uintptr_t)address];
}

void eeprom_write_byte(uint8_t *address, uint8_t value)
{
    uint8_t *cell = cells + (uintptr_t)address, left[] = {*cell, 0xFF, value | 0x55, value};
    needless += *cell == value;
    *cell = writes == cut_at ? left[tear] : value;
    if (writes++ == cut_at)
        longjmp(power, 1);
}

typedef struct {
    uint8_t registers[MORRIS_REGISTER_BYTES], state[sizeof morris_priv_state];
} counts_t;

static counts_t now(void)
{
    counts_t counts;
    memcpy(counts.registers, morris_registers, sizeof counts.registers);
    memcpy(counts.state, &morris_priv_state, sizeof counts.state);
    return counts;
}

static int wake(void)
{
    morris_init(77);
    return restore_counts();
}

static int save_until(long cut)
{
    writes = 0;
    cut_at = cut;
    if (setjmp(power))
        return 0;
    save_counts();
    return 1;
}

int main(int count, char **words)
{
    static uint8_t before[sizeof cells];
    long cuts = 0, wrong = 0, cut, event;
    int round, whole;
    memset(cells, 0xFF, sizeof cells);
    if (count > 1) {
        FILE *file = fopen(words[1], "rb");
        if (!file || !fread(cells, sizeof cells, 1, file) || fclose(file))
            return 2;
    }
    for (round = 0; round < (count > 1 ? 3 : 6); round++) {
        memcpy(before, cells, sizeof cells);
        for (cut = whole = 0; !whole; cut++) {
            for (tear = 0; tear < 4; tear++) {
                counts_t old, fresh, found;
                memcpy(cells, before, sizeof cells);
                wrong += wake() != (round > 0 || count > 1);
                old = now();
                for (event = 0; event < 300; event++)
                    morris_count(0, (morris_index_t)(event % (3 + round)));
                fresh = now();
                whole = save_until(cut);
                cuts += !whole;
                wake();
                found = now();
                wrong += memcmp(&found, &fresh, sizeof found)
                    && (whole || memcmp(&found, &old, sizeof found));
                if (!whole) { /* and the next save mends it */
                    morris_count(0, 0);
                    fresh = now();
                    save_until(-1);
                    wake();
                    found = now();
                    wrong += !!memcmp(&found, &fresh, sizeof found);
                }
            }
        }
    }
    printf("cuts=%ld wrong=%ld needless=%ld last=%ld\n", cuts, wrong, needless, writes);
    return 0;
}
