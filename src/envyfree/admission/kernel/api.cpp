// The first event loop, and the entry to both. At each moment jobs end, then new ones arrive, and
// waiting ones start.
#include <new>

#include "../../engine/export.h"
#include "admitting.h"
#include "by_priority.h"
#include "causes.h"

namespace admission {
namespace {

void run(const Tables& t) {
  Admitting state(t);
  state.usage.enter(0);
  for (Int job = 0; job < t.jobs; ++job) {
    if (t.route[job] != kNone) state.start(job, t.route[job], t.start[job]);
  }
  for (Int next = 0, period = 1; !__atomic_load_n(t.stop, __ATOMIC_RELAXED);) {
    Int now = next < t.jobs ? std::max(t.submit[next], t.opening) : kEndless;
    if (!state.ends.empty()) now = std::min(now, state.ends.top().first);
    if (period < t.periods) now = std::min(now, t.period_start[period]);
    if (now == kEndless) return;

    bool has_room = period < t.periods && t.period_start[period] == now;
    if (has_room) state.usage.enter(period++);
    for (Int ended = kNone; !state.ends.empty() && state.ends.top().first == now;) {
      const Int job = state.ends.top().second;
      state.ends.pop();
      // The end of a run that was preempted is still listed, perhaps at this same time.
      if (job == ended || t.start[job] == kNone || t.start[job] + t.duration[job] != now) continue;
      ended = job;
      state.stop(job);
      has_room = true;
    }
    if (state.is_by_age() && has_room) state.admit_waiting(now);
    for (; next < t.jobs && t.submit[next] <= now; ++next) {
      if (t.route[next] != kNone) continue;
      state.is_by_age() ? state.start_or_queue(next, now) : state.queue_up(next);
    }
    if (!state.is_by_age()) state.admit_waiting(now);
    __atomic_store_n(t.arrived, next, __ATOMIC_RELAXED);
  }
}

}  // namespace
}  // namespace admission

// With no `priorities`, the oldest job that fits starts.
EXPORT bool admission_run(const admission::Tables* tables,
                          const admission::PriorityTables* priorities) {
  try {
    priorities ? admission::ByPriority(*tables, *priorities).run() : admission::run(*tables);
    return true;
  } catch (const std::bad_alloc&) {
    return false;
  }
}

EXPORT bool admission_causes(const admission::CauseTables* tables) {
  try {
    admission::Causes(*tables).answer_all();
    return true;
  } catch (const std::bad_alloc&) {
    return false;
  }
}
