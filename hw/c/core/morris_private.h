/* What morris.c and morris_link.c share. None of it is part of the API. */
#ifndef MORRIS_PRIVATE_H
#define MORRIS_PRIVATE_H

#include "morris.h"
#include "morris_platform.h"
#include "morris_private_shared.h"

#ifdef __cplusplus
extern "C" {
#endif

#include "platform/numbers.h"
#include "core/seeding.h"
#include "core/registers.h"
#include "core/clearing.h"

#ifdef __cplusplus
}
#endif

#include "generated/tables.h"

#endif
