# minidd against PETSc and hypre, then its kernels against theirs. BENCH holds options of perf/bench/compare.
PETSC_CFLAGS ?= $(patsubst -I%,-isystem %,$(shell pkg-config --cflags-only-I PETSc))
PETSC_LIBS   ?= $(shell pkg-config --libs PETSc)
BENCH_PACKAGES := pkg-config libpetsc-real-dev libsuitesparse-dev libopenblas-dev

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

bench-deps: APT_GET = $(if $(filter 0,$(shell id -u)),,sudo) env DEBIAN_FRONTEND=noninteractive apt-get -q
bench-deps: deps
	-$(APT_GET) update
	$(APT_GET) install -y --no-install-recommends $(BENCH_PACKAGES)
ifneq ($(filter bench-deps,$(MAKECMDGOALS)),)
$(BUILD)/petsc_peer $(BUILD)/bench-kernels: | bench-deps
endif
