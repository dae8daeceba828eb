#ifndef DD_METHODS_SCHWARZ_H
#define DD_METHODS_SCHWARZ_H

#include "solve/method.h"

dd_instance *dd_schwarz_reference_create(dd_context *ctx, bool restricted);

#endif
