# The local solvers against CHOLMOD, UMFPACK and OpenBLAS, on one core. ROWS picks some of: sparse band dense batch.
KERNEL_PEERS_CFLAGS ?= -isystem /usr/include/suitesparse
KERNEL_PEERS_LIBS   ?= -lcholmod -lumfpack -lopenblas

.PHONY: bench-kernels
# dd_alloc asks for huge pages, so glibc does that for the peers.
bench-kernels: $(BUILD)/bench-kernels
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE OPENBLAS_NUM_THREADS=1 OMP_THREAD_LIMIT=1 \
	    GLIBC_TUNABLES=glibc.malloc.hugetlb=1 $< $(ROWS)

$(BUILD)/bench-kernels: $(wildcard perf/bench/kernels*.[ch]) validation/unit/local_matrices.h $(call objects,base local)
	$(COMPILE) -Ivalidation/unit $(KERNEL_PEERS_CFLAGS) $(LDFLAGS) $(filter %.c %.o,$^) $(KERNEL_PEERS_LIBS) -lm -o $@
