# minidd against PETSc and hypre, then its kernels against theirs. BENCH holds options of perf/bench/compare.
PETSC_CFLAGS ?= $(patsubst -I%,-isystem %,$(shell pkg-config --cflags-only-I PETSc))
PETSC_LIBS   ?= $(shell pkg-config --libs PETSc)

.PHONY: bench bench-solvers bench-deps
# One after the other, and after all building, even under -j.
bench: $(BUILD)/minidd $(BUILD)/petsc_peer $(BUILD)/bench-kernels
	@$(MAKE) -s bench-solvers
	@echo
	@$(MAKE) -s bench-kernels

bench-solvers: $(BUILD)/minidd $(BUILD)/petsc_peer
	@MINIDD=$< PETSC_PEER=$(BUILD)/petsc_peer MPIRUN='$(MPIRUN)' $(PYTHON) perf/bench/compare $(BENCH)

$(BUILD)/petsc_peer: perf/bench/petsc_peer.c $(BUILD)/command
	@test -n '$(PETSC_LIBS)' || { echo 'PETSc is missing: run make bench-deps, or set PETSC_CFLAGS and PETSC_LIBS' >&2; exit 1; }
	$(COMPILE) $(PETSC_CFLAGS) $(LDFLAGS) $< $(PETSC_LIBS) -lm -o $@

bench-deps: deps
	@./install-packages bench
ifneq ($(filter bench-deps,$(MAKECMDGOALS)),)
$(BUILD)/petsc_peer $(BUILD)/bench-kernels: | bench-deps
endif
