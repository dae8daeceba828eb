#ifndef DD_SCHWARZ_REFERENCE_H
#define DD_SCHWARZ_REFERENCE_H

#include "solve/method.h"

dd_instance *dd_schwarz_reference_create(dd_context *ctx, bool restricted);

#endif
