/* What the spec, the compiler and the platform settle. Your code may use what morris.h mentions.
 *
 * Each property of a bank is a macro of the bank's number. Where all banks agree it is a constant,
 * and the compiler drops the code for every other case.
 */
#ifndef MORRIS_CONFIG_H
#define MORRIS_CONFIG_H

#include <stdint.h>

#include "generated/settings.h"
#include "platform/compiler.h"
#include "platform/lock_choice.h"

#endif
