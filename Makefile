PYTHON ?= python3
BIN := .venv/bin
# Outside data, which the repository does not hold. See docs/development.md.
SHARED ?= ../shared
SLURM_PACKAGES := slurmctld slurmd slurmdbd slurm-client mariadb-server iproute2
KERNEL := $(wildcard $(addprefix src/envyfree/,*/kernel/* */*/kernel/* engine/export.h))
# Python is not built with the sanitizers, so their runtime has to be loaded first.
CHECKED = ASAN_OPTIONS=detect_leaks=0 \
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)"
SECONDS ?= 600

.PHONY: demo test test-kernel test-slurm test-kubernetes test-kueue test-prometheus fuzz data benchmark wheel

demo: .venv/installed
	$(BIN)/envyfree plan examples/history

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/pytest -q -n auto --maxprocesses 4 --shared=$(SHARED)

test-kernel: .venv/installed-dev build/kernel-checked.so
	$(CHECKED) $(BIN)/pytest -q -n auto --maxprocesses 4 --capture=sys \
	--kernel=build/kernel-checked.so -m "not slow_when_checked" tests/engine \
	tests/methods/test_queues.py tests/methods/test_objectives.py \
	tests/methods/test_certificates.py tests/admission tests/history

# It needs root on Debian. Ending the namespaces ends every process in them.
test-slurm: .venv/installed-dev
	dpkg -s $(SLURM_PACKAGES) >/dev/null 2>&1 || { apt-get update -qq && \
	DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $(SLURM_PACKAGES); }
	unshare --net --pid --fork --mount-proc $(BIN)/pytest -q --timeout=1200 tests/live/on_slurm.py

# It needs root, and etcd, kubectl and the control plane's programs on the PATH.
test-kubernetes: .venv/installed-dev
	unshare --net --pid --fork --mount-proc $(BIN)/pytest -q --timeout=1200 tests/live/on_kubernetes.py

# As test-kubernetes, with the outside data, and a Kueue manager and CRDs that you have built.
test-kueue: .venv/installed-dev
	test -x "$(KUEUE_MANAGER)" -a -e "$(KUEUE_CRDS)" || { echo "set KUEUE_MANAGER and KUEUE_CRDS"; false; }
	unshare --net --pid --fork --mount-proc $(BIN)/pytest -q --timeout=300 --shared=$(SHARED) \
	tests/live/on_kueue.py

# It needs root on Debian.
test-prometheus: .venv/installed-dev
	command -v prometheus >/dev/null || { apt-get update -qq && DEBIAN_FRONTEND=noninteractive \
	apt-get install -y -qq --no-install-recommends prometheus iproute2; }
	unshare --net --pid --fork --mount-proc $(BIN)/pytest -q --timeout=1200 tests/live/on_prometheus.py

fuzz: .venv/installed-dev build/kernel-checked.so
	$(CHECKED) $(BIN)/python tests/fuzz.py --kernel=build/kernel-checked.so --seconds=$(SECONDS)

build/kernel-checked.so: $(KERNEL)
	mkdir -p build
	$(CXX) -std=c++17 -O1 -g1 -ffp-contract=off -fPIC -shared -Wall -Wextra -Werror \
	-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all \
	-D_GLIBCXX_ASSERTIONS $(filter %.cpp,$(KERNEL)) -o $@

data: .venv/installed
	$(BIN)/python benchmarks/build_data.py "$(CLUSTERDATA)" $(SHARED)

benchmark: .venv/installed-benchmark
	$(BIN)/python benchmarks/scaling.py
	$(BIN)/python benchmarks/inputs.py
	$(BIN)/python benchmarks/race.py $(SHARED)
	$(BIN)/python benchmarks/many_agents.py $(SHARED)
	$(BIN)/python benchmarks/proofs.py $(SHARED)
	$(BIN)/python benchmarks/queues.py $(SHARED)
	$(BIN)/python benchmarks/plans.py $(SHARED)
	$(BIN)/python benchmarks/replays.py $(SHARED)
	$(BIN)/python benchmarks/history.py $(SHARED)

wheel: .venv/installed-wheel
	rm -rf dist
	$(BIN)/python -m build
	if [ "$$(uname)" = Linux ]; then $(BIN)/auditwheel show dist/*.whl; fi

# Installing compiles the kernel.
.venv/installed: pyproject.toml constraints.txt $(KERNEL)
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	$(BIN)/python -m compileall -q src
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[$*]"
	touch $@
