/* Linked with --wrap=malloc: the program's allocation number FAIL_AT fails, on rank FAIL_RANK. With FAIL_AT=0 none
 * does, and their number is printed at the end. */
#include "comm/world.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

void *real_malloc(size_t size) __asm__("__real_malloc");
void *failing_malloc(size_t size) __asm__("__wrap_malloc");

static atomic_long calls;

static long setting(const char *name)
{
    const char *text = getenv(name);
    return text ? strtol(text, NULL, 10) : 0;
}

void *failing_malloc(size_t size)
{
    bool fails = ++calls == setting("FAIL_AT") && dd_rank() == setting("FAIL_RANK");
    return fails ? NULL : real_malloc(size);
}

__attribute__((destructor)) static void report(void)
{
    if (setting("FAIL_AT") == 0 && dd_rank() == setting("FAIL_RANK"))
        fprintf(stderr, "allocations: %ld\n", (long)calls);
}
