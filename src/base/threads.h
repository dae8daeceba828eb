/* threads.h: OpenMP, or one thread where the build has none. */
#ifndef DD_THREADS_H
#define DD_THREADS_H

#ifdef _OPENMP
#include <omp.h>
enum { DD_HAVE_OPENMP = 1 };
#define dd_thread() omp_get_thread_num()
#define dd_threads() omp_get_max_threads()
#define dd_thread_limit() omp_get_thread_limit()
#define dd_bound_places() (omp_get_proc_bind() == omp_proc_bind_false ? 0 : omp_get_num_places())
#define dd_set_threads(count) (omp_set_dynamic(0), omp_set_num_threads(count))
#else
enum { DD_HAVE_OPENMP = 0 };
#define dd_thread() 0
#define dd_threads() 1
#define dd_thread_limit() 1
#define dd_bound_places() 0
#define dd_set_threads(count) ((void)(count))
#endif

#endif
