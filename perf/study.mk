# make study and make smpi.
.PHONY: study smpi
STUDY  ?= study
SMPICC ?= smpicc

study: $(BUILD)/minidd
	MINIDD=$< MPIRUN='$(MPIRUN)' $(PYTHON) perf/study weak inputs/scaling-2d.ini "$(STUDY)" --repeat 3 \
	    --methods schwarz,optimized-schwarz,neumann-neumann --coarse none,auto \
	    mesh.cells=128x128 decomposition.subdomains=8x8 run.roofline=true
	$(PYTHON) perf/report "$(STUDY)"

smpi:
	$(MAKE) all BUILD=$(BUILD)/smpi MPICC=$(SMPICC) PAPI=0 HWLOC=0 OPENMP=0

# The whole suite has simulated runs, where SimGrid is installed.
ifeq ($(filter-out validation %/test_simgrid.py,$(TESTS)),)
test: $(if $(shell command -v $(SMPICC)),smpi)
endif
