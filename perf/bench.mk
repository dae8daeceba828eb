# minidd against PETSc and hypre, then its kernels against theirs. BENCH holds options of perf/bench/compare.
PETSC_CFLAGS ?= $(patsubst -I%,-isystem %,$(shell pkg-config --cflags-only-I PETSc))
PETSC_LIBS   ?= $(shell pkg-config --libs PETSc)
HYPRE_CFLAGS ?= -isystem /usr/include/hypre
HYPRE_LIBS   ?= -lHYPRE
PEERS        := $(BUILD)/petsc_peer $(BUILD)/pfmg_peer
PEERS_SHARE  := perf/bench/peer.c perf/bench/peer.h $(BUILD)/command

.PHONY: bench bench-solvers bench-deps
# One after the other, and after all building, even under -j.
bench: $(BUILD)/minidd $(PEERS) $(BUILD)/bench-kernels
	@$(MAKE) -s bench-solvers
	@echo
	@$(MAKE) -s bench-kernels

bench-solvers: $(BUILD)/minidd $(PEERS)
	@MINIDD=$< PETSC_PEER=$(BUILD)/petsc_peer PFMG_PEER=$(BUILD)/pfmg_peer MPIRUN='$(MPIRUN)' \
	    $(PYTHON) perf/bench/compare $(BENCH)

$(BUILD)/petsc_peer: perf/bench/petsc_peer.c $(PEERS_SHARE)
	@test -n '$(PETSC_LIBS)' || { echo 'PETSc is missing: run make bench-deps, or set PETSC_CFLAGS and PETSC_LIBS' >&2; exit 1; }
	$(COMPILE) $(PETSC_CFLAGS) $(LDFLAGS) $(filter %.c,$^) $(PETSC_LIBS) -lm -o $@

$(BUILD)/pfmg_peer: perf/bench/pfmg_peer.c $(PEERS_SHARE)
	@$(COMPILE) $(HYPRE_CFLAGS) -E -include HYPRE_config.h -x c /dev/null >/dev/null 2>&1 || \
	    { echo 'hypre is missing: run make bench-deps, or set HYPRE_CFLAGS and HYPRE_LIBS' >&2; exit 1; }
	$(COMPILE) $(HYPRE_CFLAGS) $(LDFLAGS) $(filter %.c,$^) $(HYPRE_LIBS) -lm -o $@

bench-deps: deps
	@./install-packages bench
ifneq ($(filter bench-deps,$(MAKECMDGOALS)),)
$(PEERS) $(BUILD)/bench-kernels: | bench-deps
endif
