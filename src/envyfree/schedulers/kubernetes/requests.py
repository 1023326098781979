"""A pod's effective request, as the scheduler and the quota system count it."""

from collections.abc import Callable
from typing import Any

from .objects import Resources, mapping, mappings, resources, word

Container = dict[str, Any]


def effective_request(pod: dict[str, Any]) -> Resources:
    spec, status = mapping(pod, "spec"), mapping(pod, "status")
    request = _with_resizing(spec, status)

    # Pod-level resources replace those of the containers, but never for devices.
    limits = resources(spec, "resources", "limits")
    for name, limit in limits.items():
        if name.startswith("hugepages-") or (name in ("cpu", "memory") and name not in request):
            request[name] = limit
    for name, amount in resources(spec, "resources", "requests").items():
        if name in ("cpu", "memory") or name.startswith("hugepages-"):
            request[name] = amount
    return _plus(request, resources(spec, "overhead"))


def _with_resizing(spec: dict[str, Any], status: dict[str, Any]) -> Resources:
    """While a pod is resized in place, it holds the largest of its old and new sizes."""
    reports = mappings(status, "containerStatuses") + mappings(status, "initContainerStatuses")
    sized = {
        word(r, "name"): r for r in reports if r.get("allocatedResources") or r.get("resources")
    }
    if not sized:
        return _over_containers(spec, _asked)

    def reported(*path: str) -> Resources:
        def of(container: Container) -> Resources:
            report = sized.get(word(container, "name"))
            return _asked(container) if report is None else resources(report, *path)

        return _over_containers(spec, of)

    infeasible = word(status, "resize") == "Infeasible" or any(
        (word(condition, "type"), word(condition, "reason")) == ("PodResizePending", "Infeasible")
        for condition in mappings(status, "conditions")
    )
    held = _larger(reported("allocatedResources"), reported("resources", "requests"))
    return held if infeasible else _larger(held, _over_containers(spec, _asked))


def _over_containers(
    spec: dict[str, Any], request_of: Callable[[Container], Resources]
) -> Resources:
    sidecars: Resources = {}
    startup: Resources = {}
    for container in mappings(spec, "initContainers"):
        running = _plus(sidecars, request_of(container))
        if word(container, "restartPolicy") == "Always":
            sidecars = running
        else:
            startup = _larger(startup, running)
    steady = sidecars
    for container in mappings(spec, "containers"):
        steady = _plus(steady, request_of(container))
    return _larger(steady, startup)


def _asked(container: Container) -> Resources:
    """A limit with no request is a request."""
    return resources(container, "resources", "limits") | resources(
        container, "resources", "requests"
    )


def _plus(first: Resources, second: Resources) -> Resources:
    return first | {name: first.get(name, 0) + amount for name, amount in second.items()}


def _larger(first: Resources, second: Resources) -> Resources:
    return first | {name: max(first.get(name, 0), amount) for name, amount in second.items()}
