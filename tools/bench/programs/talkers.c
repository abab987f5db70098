/* What the firmware of examples/talkers.toml does with each packet, once it has parsed it. */
#include "morris.c"

void run(const uint8_t (*sources)[4], const uint32_t *lengths, long count)
{
    long at;
    morris_init(0);
    for (at = 0; at < count; at++) {
        morris_add_key(0, sources[at], lengths[at]);
        morris_count_key(1, sources[at]);
    }
}
