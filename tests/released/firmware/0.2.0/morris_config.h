// Written by `morris generate`. Change the spec and generate again, rather than edit this.
#ifndef MORRIS_CONFIG_H
#define MORRIS_CONFIG_H

#include <stdint.h>

/* 1 lets any host on the line overwrite the counters, as `morris verify` must. */
#ifndef MORRIS_TEST_COMMANDS
#define MORRIS_TEST_COMMANDS 1
#endif

typedef unsigned morris_index_t;
typedef uint32_t morris_word_t;

#define MORRIS_XORSHIFT 1
#define MORRIS_GALOIS 2
#define MORRIS_FIBONACCI 3
#define MORRIS_LEAP 4
#define MORRIS_CUSTOM 5
#define MORRIS_XORSHIFT64 6
#define MORRIS_GALOIS_LEFT 7
#define MORRIS_GENERATOR MORRIS_XORSHIFT64
#define MORRIS_WIDTH 32
#define MORRIS_LARGEST 0xffffffffu
#define MORRIS_LOCKED 0x0u
#define MORRIS_SEED 0xace1u
#define MORRIS_FIRST_STATE {MORRIS_SEED, 0xf1ea9a86u}
#define MORRIS_MIX_FACTOR 0x9e3779b1u
#define MORRIS_MIX_ROUNDS 4
#define MORRIS_BANKS 12
#define MORRIS_TOP_BANKS 2
#define MORRIS_DISTINCT_BANKS 7
#define MORRIS_LONGEST_KEY 37
#define MORRIS_WIDEST_SCORE 4
#define MORRIS_REGISTER_BYTES 703u
#define MORRIS_THRESHOLDS 256u
#define MORRIS_MARK_RUNGS 16
#define MORRIS_SUM_RUNGS 8
#define MORRIS_PAGES 50u
#define MORRIS_FINGERPRINT UINT32_C(0x6957f193)
#define MORRIS_WIRE_VERSION 2
#define MORRIS_UPLINK_MARK 0x7193u
#define MORRIS_FIRST_BITS 7

#define MORRIS_LENGTH(bank) ((morris_index_t)((bank) < 6 ? ((bank) < 3 ? ((bank) < 1 ? 4u : ((bank) < 2 ? 100u : 3u)) : 0u) : 0u))
#define MORRIS_SPAN(bank) ((morris_index_t)((bank) < 6 ? ((bank) < 3 ? ((bank) < 1 ? 1u : ((bank) < 2 ? 1u : 3u)) : 1u) : 1u))
#define MORRIS_COPIES(bank) ((morris_index_t)((bank) < 1 ? 1u : ((bank) < 2 ? 1u : 3u)))
#define MORRIS_GROUPS(bank) ((morris_index_t)1u)
#define MORRIS_KEY_BYTES(bank) ((morris_index_t)((bank) < 6 ? ((bank) < 3 ? 0u : ((bank) < 4 ? 4u : ((bank) < 5 ? 6u : 2u))) : ((bank) < 9 ? ((bank) < 7 ? 4u : ((bank) < 8 ? 8u : 6u)) : ((bank) < 10 ? 16u : ((bank) < 11 ? 13u : 37u)))))
#define MORRIS_KEY_IS_TEXT(bank) ((morris_index_t)((bank) < 6 ? ((bank) < 4 ? 0u : ((bank) < 5 ? 1u : 0u)) : 0u))
#define MORRIS_KEY_IS_INTEGER(bank) ((morris_index_t)((bank) < 6 ? ((bank) < 4 ? 0u : ((bank) < 5 ? 0u : 1u)) : ((bank) < 9 ? ((bank) < 7 ? 1u : ((bank) < 8 ? 1u : 0u)) : 0u)))
#define MORRIS_IS_TOP(bank) ((morris_index_t)((bank) < 6 ? ((bank) < 3 ? 0u : ((bank) < 4 ? 1u : ((bank) < 5 ? 1u : 0u))) : 0u))
#define MORRIS_TOP_KEY_BYTES(bank) ((morris_index_t)((bank) < 4 ? 4u : 6u))
#define MORRIS_TELLING_BYTE(bank) ((morris_index_t)((bank) < 4 ? 3u : 0u))
#define MORRIS_SCORE_BYTES(bank) ((morris_index_t)((bank) < 4 ? 4u : 3u))
#define MORRIS_CAP_LOW(bank) ((uint32_t)((bank) < 4 ? 4294967295u : 16777215u))
#define MORRIS_CAP_HIGH(bank) ((morris_index_t)0u)
#define MORRIS_SLOT_BYTES(bank) ((morris_index_t)((bank) < 4 ? 9u : 10u))
#define MORRIS_WAYS(bank) ((morris_index_t)((bank) < 4 ? 12u : 11u))
#define MORRIS_BUCKETS(bank) ((morris_index_t)1u)
#define MORRIS_BLOCKS(bank) ((morris_index_t)2u)
#define MORRIS_ROW(bank) ((morris_index_t)((bank) < 4 ? 23u : 22u))
#define MORRIS_SLOT_PAGES(bank) ((morris_index_t)2u)
#define MORRIS_SLOT_PAGE_BYTES(bank) ((morris_index_t)((bank) < 4 ? 63u : 60u))
#define MORRIS_FILTER_AT(bank) ((morris_index_t)((bank) < 4 ? 108u : 110u))
#define MORRIS_FILTER_MANTISSA(bank) ((morris_index_t)3u)
#define MORRIS_FILTER_TOP(bank) ((morris_index_t)((bank) < 4 ? 231u : 167u))
#define MORRIS_TOP_NUMBER(bank) ((morris_index_t)((bank) < 4 ? 0u : 1u))
#define MORRIS_TOP_OFFSET(bank) ((morris_index_t)((bank) < 4 ? 81u : 281u))
#define MORRIS_DISTINCT_BYTES(bank) ((morris_index_t)32u)
#define MORRIS_REGISTERS(bank) ((morris_index_t)((bank) < 6 ? ((bank) < 3 ? ((bank) < 1 ? 4u : ((bank) < 2 ? 100u : 9u)) : ((bank) < 4 ? 200u : ((bank) < 5 ? 198u : 32u))) : 32u))
#define MORRIS_BITS(bank) ((morris_index_t)((bank) < 6 ? ((bank) < 3 ? ((bank) < 1 ? 8u : ((bank) < 2 ? 5u : 12u)) : 8u) : 8u))
#define MORRIS_SIZE(bank) ((morris_index_t)((bank) < 6 ? ((bank) < 3 ? ((bank) < 1 ? 4u : ((bank) < 2 ? 63u : 14u)) : ((bank) < 4 ? 200u : ((bank) < 5 ? 198u : 32u))) : 32u))
#define MORRIS_OFFSET(bank) ((morris_index_t)((bank) < 6 ? ((bank) < 3 ? ((bank) < 1 ? 0u : ((bank) < 2 ? 4u : 67u)) : ((bank) < 4 ? 81u : ((bank) < 5 ? 281u : 479u))) : ((bank) < 9 ? ((bank) < 7 ? 511u : ((bank) < 8 ? 543u : 575u)) : ((bank) < 10 ? 607u : ((bank) < 11 ? 639u : 671u)))))
#define MORRIS_FIRST_PAGE(bank) ((morris_index_t)((bank) < 6 ? ((bank) < 3 ? ((bank) < 1 ? 31u : ((bank) < 2 ? 32u : 34u)) : ((bank) < 4 ? 35u : ((bank) < 5 ? 39u : 43u))) : ((bank) < 9 ? ((bank) < 7 ? 44u : ((bank) < 8 ? 45u : 46u)) : ((bank) < 10 ? 47u : ((bank) < 11 ? 48u : 49u)))))
#define MORRIS_SENT(bank) ((morris_index_t)((bank) < 6 ? ((bank) < 3 ? ((bank) < 1 ? 4u : ((bank) < 2 ? 100u : 3u)) : 0u) : 0u))
#define MORRIS_START(bank) ((morris_index_t)0u)
#define MORRIS_TOP(bank) ((morris_index_t)((bank) < 6 ? ((bank) < 3 ? ((bank) < 1 ? 255u : ((bank) < 2 ? 31u : 4095u)) : 0u) : 0u))
#define MORRIS_TABLED(bank) ((morris_index_t)((bank) < 6 ? ((bank) < 3 ? ((bank) < 1 ? 1u : 0u) : 0u) : 0u))
#define MORRIS_TABLE(bank) ((morris_index_t)0u)
#define MORRIS_FIRST_MARK(bank) ((morris_index_t)((bank) < 6 ? ((bank) < 3 ? ((bank) < 1 ? 0u : 16u) : 16u) : 16u))
#define MORRIS_MARKS(bank) ((morris_index_t)((bank) < 6 ? ((bank) < 3 ? ((bank) < 1 ? 16u : 0u) : 0u) : 0u))
#define MORRIS_FIRST_SUM(bank) ((morris_index_t)((bank) < 6 ? ((bank) < 3 ? ((bank) < 1 ? 0u : 32u) : 32u) : 32u))
#define MORRIS_DELAY(bank) ((morris_index_t)0u)
#define MORRIS_MANTISSA(bank) ((morris_index_t)((bank) < 6 ? ((bank) < 3 ? ((bank) < 1 ? 0u : ((bank) < 2 ? 0u : 8u)) : 0u) : 0u))

#endif
