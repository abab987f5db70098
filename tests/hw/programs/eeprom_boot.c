/* One boot of the EEPROM example: eeprom_boot EEPROM.bin SAVES
 *
 * It restores, and prints the first counter's rung. Then it counts one event before each save. */
#include <stdio.h>
#include <stdlib.h>

#include "eeprom_images.h"

static uint8_t cells[E2END + 1];

uint8_t eeprom_read_byte(const uint8_t *address)
{
    return cells[(uintptr_t)address];
}

void eeprom_write_byte(uint8_t *address, uint8_t value)
{
    cells[(uintptr_t)address] = value;
}

int main(int count, char **words)
{
    FILE *file = count == 3 ? fopen(words[1], "r+b") : NULL;
    int saves;
    if (!file || !fread(cells, sizeof cells, 1, file))
        return 2;
    morris_init(77);
    restore_counts();
    printf("%u\n", (unsigned)morris_rung(0, 0));
    for (saves = atoi(words[2]); saves; saves--) {
        morris_count(0, 0);
        save_counts();
    }
    rewind(file);
    return !fwrite(cells, sizeof cells, 1, file) || fclose(file);
}
