/* Leaves the description and the banks' address in the ELF file, for `morris decode --elf`.
 *
 * The section .morris is not loaded, so it takes neither flash nor RAM. It is a note, which
 * --gc-sections and strip keep, and is not named .note, which linker scripts often discard.
 * Define MORRIS_NO_NOTE to leave it out.
 */

#include "morris_private.h"

/* Arm's, IAR's and TI's compilers may define __GNUC__, but have assemblers or linkers of their own. */
#if defined(__GNUC__) && defined(__ELF__) && !defined(MORRIS_NO_NOTE) \
    && !defined(__ARMCC_VERSION) && !defined(__IAR_SYSTEMS_ICC__) && !defined(__TI_COMPILER_VERSION__)

#define MORRIS_QUOTE(word) #word
#define MORRIS_QUOTED(word) MORRIS_QUOTE(word)

#if __SIZEOF_POINTER__ > 4
#define MORRIS_NOTE_ADDRESS ".4byte 8\n.8byte "
#else
#define MORRIS_NOTE_ADDRESS ".4byte 4\n.4byte "
#endif

#ifdef __clang__
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Woverlength-strings"
#else
/* GCC does not look into assembly, and under -flto would rename or drop the symbol. */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wredundant-decls"
extern uint8_t morris_registers[MORRIS_REGISTER_BYTES] __attribute__((externally_visible));
#endif

__asm__(".pushsection .morris, \"\", %note\n"
        ".balign 4\n"
        ".4byte 7, .Lmorris_note_end - .Lmorris_note, 1\n" /* two sizes, and the format's version */
        ".asciz \"morris\"\n"
        ".balign 4\n"
        ".Lmorris_note:\n"
        MORRIS_NOTE_ADDRESS MORRIS_QUOTED(__USER_LABEL_PREFIX__) MORRIS_QUOTED(morris_registers) "\n"
        MORRIS_NOTE_BYTES
        ".Lmorris_note_end:\n"
        ".balign 4\n"
        ".popsection");

#pragma GCC diagnostic pop

#endif
