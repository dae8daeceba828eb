/* Two threads write one number: unguarded, or in turn if there is an argument. ThreadSanitizer must tell which. */
#include "base/threads.h"

#include <stdio.h>

int main(int argc, char **argv)
{
    (void)argv;
    int shared = 0;
#pragma omp parallel num_threads(2)
    {
        if (dd_thread() == 0)
            shared += 1;
        if (argc > 1) {
#pragma omp barrier
        }
        if (dd_thread() == 1)
            shared += 2;
    }
    printf("%d\n", shared);
    return 0;
}
