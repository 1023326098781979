"""A pod's effective request, as the scheduler and the quota system count it."""

from collections.abc import Callable, Mapping
from typing import Any

from ..objects import Resources, mapping, mappings, resources, word

Container = dict[str, Any]


def effective_request(pod: dict[str, Any]) -> Resources:
    """What the pod holds of each resource, with its init containers and overhead."""
    spec = mapping(pod, "spec")
    status = mapping(pod, "status")
    request = _with_resizing(spec, status)

    # Pod-level resources replace those of the containers, but never for devices.
    limits = resources(spec, "resources", "limits")
    for name, limit in limits.items():
        if name.startswith("hugepages-") or (name in ("cpu", "memory") and name not in request):
            request[name] = limit
    for name, amount in resources(spec, "resources", "requests").items():
        if name in ("cpu", "memory") or name.startswith("hugepages-"):
            request[name] = amount
    if mapping(spec, "resources"):
        held = _larger(
            resources(status, "allocatedResources"), resources(status, "resources", "requests")
        )
        of_pod = {
            n: x for n, x in held.items() if n in ("cpu", "memory") or n.startswith("hugepages-")
        }
        request = request | of_pod if _resize_is_infeasible(status) else _larger(request, of_pod)
    return _plus(request, resources(spec, "overhead"))


def effective_limits(spec: dict[str, Any]) -> Resources:
    """What the limits.* of a ResourceQuota count."""
    summed = _over_containers(spec, lambda container: resources(container, "resources", "limits"))
    return summed | resources(spec, "resources", "limits")


def unstated_limits(spec: dict[str, Any]) -> tuple[str, ...]:
    """The limits.* keys of a ResourceQuota that would refuse the pod."""
    containers = mappings(spec, "containers") + mappings(spec, "initContainers")
    whole = mapping(spec, "resources", "limits").keys()
    stated = [mapping(container, "resources", "limits").keys() | whole for container in containers]
    return tuple(
        f"limits.{n}" for n in ("cpu", "memory") if any(n not in names for names in stated)
    )


def without_request(spec: dict[str, Any], name: str) -> int:
    """The containers to which a LimitRange would give its default."""
    return sum(name not in _asked(container) for container in mappings(spec, "containers"))


def unstated_requests(spec: dict[str, Any]) -> tuple[str, ...]:
    """A ResourceQuota on one of these refuses the pod, since a container names no amount."""
    containers = mappings(spec, "containers") + mappings(spec, "initContainers")
    stated = [_asked(container).keys() | _asked(spec).keys() for container in containers]
    return tuple(name for name in ("cpu", "memory") if any(name not in names for names in stated))


def with_defaults(
    spec: dict[str, Any], requests: Mapping[str, Any], limits: Mapping[str, Any]
) -> dict[str, Any]:
    """A template's pod after a LimitRange has filled in the amounts that it lacks."""

    def filled(container: Container) -> Container:
        most = mapping(container, "resources", "limits")
        least = most | mapping(container, "resources", "requests")
        amounts = {"requests": {**requests, **least}, "limits": {**limits, **most}}
        return container | {"resources": amounts}

    lists = ("containers", "initContainers")
    return spec | {key: list(map(filled, mappings(spec, key))) for key in lists}


def _resize_is_infeasible(status: dict[str, Any]) -> bool:
    return word(status, "resize") == "Infeasible" or any(
        (word(condition, "type"), word(condition, "reason")) == ("PodResizePending", "Infeasible")
        for condition in mappings(status, "conditions")
    )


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

    held = _larger(reported("allocatedResources"), reported("resources", "requests"))
    return held if _resize_is_infeasible(status) else _larger(held, _over_containers(spec, _asked))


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
