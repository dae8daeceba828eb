/* types.h: index types and the few macros that every folder uses. */
#ifndef DD_TYPES_H
#define DD_TYPES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef int32_t dd_local;  /* an unknown within one subdomain */
typedef int64_t dd_global; /* anything counted over a rank or the whole job */

#define DD_MIN(a, b) ((a) < (b) ? (a) : (b))
#define DD_MAX(a, b) ((a) > (b) ? (a) : (b))
#define DD_LENGTH(array) ((int)(sizeof(array) / sizeof((array)[0])))
#define DD_PRINTF(format_at, arguments_at) __attribute__((format(printf, format_at, arguments_at)))
#define DD_PI 3.14159265358979323846

#endif
