# minidd. `make help` lists the targets; docs/getting-started.md explains the variables.
VERSION := 0.1.0

MPICC  ?= mpicc
CFLAGS ?= -O3 -g
BUILD  ?= build
PAPI   ?= 1
HWLOC  ?= 1
OPENMP ?= 1

FLAGS := -std=c11 -D_GNU_SOURCE -Wall -Wextra -ffp-contract=fast -fno-math-errno -Isrc -I$(BUILD)
LIBS  := -lm
ifeq ($(OPENMP),1)
FLAGS += -fopenmp
else
FLAGS += -fopenmp-simd -Wno-unknown-pragmas
endif
comma := ,
prefixed = $(if $(1),-L$(1)/lib -L$(1)/lib64 -Wl$(comma)-rpath$(comma)$(1)/lib:$(1)/lib64)
ifeq ($(PAPI),1)
FLAGS += -DDD_PAPI $(if $(PAPI_PREFIX),-I$(PAPI_PREFIX)/include)
LIBS  += $(call prefixed,$(PAPI_PREFIX)) -lpapi
endif
ifeq ($(HWLOC),1)
FLAGS += -DDD_HWLOC $(if $(HWLOC_PREFIX),-I$(HWLOC_PREFIX)/include)
LIBS  += $(call prefixed,$(HWLOC_PREFIX)) -lhwloc
endif
COMPILE = $(MPICC) $(FLAGS) $(CPPFLAGS) $(CFLAGS)

objects = $(patsubst %.c,$(BUILD)/%.o,$(wildcard $(foreach folder,$(1),src/$(folder)/*.c)))
FOLDERS := base input probe mesh comm local fem iterate methods output
OBJECTS := $(call objects,$(FOLDERS)) $(patsubst %.c,$(BUILD)/%.o,$(wildcard src/*.c))

.PHONY: all clean FORCE
.SECONDARY:
all: $(BUILD)/minidd

$(BUILD)/minidd: $(OBJECTS)
	$(COMPILE) $(LDFLAGS) $^ $(LIBS) $(LDLIBS) -o $@

$(BUILD)/%.o: %.c $(BUILD)/command | $(BUILD)/build_info.h
	@mkdir -p $(@D)
	$(COMPILE) -MMD -MP -c $< -o $@

# These two change only with their contents, so that new flags or a new commit rebuild what they must.
replace = cmp -s $@.new $@ && rm $@.new || mv $@.new $@
quoted = '$(subst ','\'',$(1))'
$(BUILD)/command: FORCE
	@mkdir -p $(@D); echo $(call quoted,$(COMPILE) $(LDFLAGS) $(LIBS)) >$@.new; $(replace)

COMMIT = $(shell cat COMMIT 2>/dev/null || { test -e .git && git describe --always --dirty 2>/dev/null; } || echo unknown)
$(BUILD)/build_info.h: FORCE
	@mkdir -p $(@D); printf '#define DD_BUILD_%s "%s"\n' VERSION $(VERSION) COMMIT $(COMMIT) \
	    FLAGS $(call quoted,$(subst ",\",$(filter-out -I% -W%,$(FLAGS)) $(CFLAGS))) >$@.new; $(replace)

# validation/unit/test_FOLDER*.c tests that folder, and is linked with just the folders that it may use.
UNITS := $(patsubst validation/unit/%.c,$(BUILD)/unit/%,$(wildcard validation/unit/test_*.c))
USES_input  := base input
USES_local  := base local
USES_probe  := base input probe
USES_comm   := base input probe mesh comm
USES_output := base input probe mesh comm local output
uses = $(or $(USES_$(firstword $(subst _, ,$(1)))),$(FOLDERS))
.SECONDEXPANSION:
$(BUILD)/unit/test_%: $(BUILD)/validation/unit/test_%.o $$(call objects,$$(call uses,$$*))
	@mkdir -p $(@D)
	$(COMPILE) $(LDFLAGS) $^ $(LIBS) $(LDLIBS) -lcmocka -o $@

clean:
	rm -rf $(BUILD)

-include $(wildcard perf/*.mk validation/*.mk)
-include $(wildcard $(BUILD)/src/*.d $(BUILD)/src/*/*.d $(BUILD)/validation/unit/*.d)
