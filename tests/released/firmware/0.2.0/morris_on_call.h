// Written by `morris generate`. Change the spec and generate again, rather than edit this.
/* The functions that firmware gets only if it calls them. See MORRIS_EXPORT_ALL. */
#include "morris_estimate.h"
#include "morris_uplink.h"
#ifdef MORRIS_SAVED_STATE_BYTES
#include "morris_image.h"
#endif
