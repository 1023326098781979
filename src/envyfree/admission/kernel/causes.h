// Why a job waited at some moment: with room, in envy of a sibling, or for its turn.
#pragma once

#include <algorithm>
#include <deque>
#include <map>
#include <utility>

#include "tables.h"

namespace admission {

// admission/causes.py declares the same fields. A seat is a team or a parent in one pool.
struct CauseTables {
  Int goods, pools, nodes, jobs, questions;
  const double *supply, *weight;
  const Int *parent, *kind_node, *kind_pool, *kind_demand;
  const Index* job_kind;
  const Int *submit, *start, *end;
  const Int *asked_job, *asked_time;  // in order of time
  Int* answer;
};

constexpr Int kWithRoom = -1, kItsTurn = -2;  // any other answer is the node that is envied

class Causes {
 public:
  explicit Causes(const CauseTables& tables)
      : t_(tables),
        children_(t_.nodes + 1),
        queues_(t_.pools * t_.nodes),
        held_(t_.pools * t_.nodes * t_.goods),
        free_(t_.supply, t_.supply + t_.pools * t_.goods),
        least_(t_.goods),
        spare_(t_.goods) {
    for (Int node = 0; node < t_.nodes; ++node) children_[t_.parent[node] + 1].push_back(node);
  }

  void answer_all() {
    // Only the jobs that span a question matter. Each is listed under the first that sees it.
    std::vector<std::vector<Index>> arriving(t_.questions + 1), starting(arriving),
        ending(arriving);
    Int arrival = 0;
    for (Int job = 0; job < t_.jobs; ++job) {
      arrival =
          first_from(t_.submit[job], job && t_.submit[job] >= t_.submit[job - 1] ? arrival : 0);
      const Int start = first_from(t_.start[job], arrival), end = first_from(t_.end[job], start);
      if (arrival < start) arriving[arrival].push_back(job);
      if (arrival < end) starting[start].push_back(job);
      if (start < end) ending[end].push_back(job);
    }
    for (Int question = 0; question < t_.questions; ++question) {
      const Int now = t_.asked_time[question];
      for (Int job : arriving[question]) queue_up(job);
      for (Int job : starting[question]) {
        if (question && t_.submit[job] <= t_.asked_time[question - 1]) leave_queue(job);
        if (t_.end[job] > now) hold(job, 1);
      }
      for (Int job : ending[question]) hold(job, -1);
      t_.answer[question] = cause_of(t_.asked_job[question], now);
    }
  }

 private:
  static constexpr double kTolerance = 1e-9;

  struct Queue {
    std::deque<Index> jobs;    // the oldest first, with some that have started since
    std::map<Int, Int> kinds;  // how many of each wait
    Int started = 0;
  };

  // The first question at or after a time. It seldom lies far beyond `at`.
  Int first_from(Int time, Int at) const {
    Int reach = 1;
    while (at + reach <= t_.questions && t_.asked_time[at + reach - 1] < time) {
      at += reach;
      reach *= 2;
    }
    const Int* last = t_.asked_time + std::min(t_.questions, at + reach);
    return std::lower_bound(t_.asked_time + at, last, time) - t_.asked_time;
  }

  Int seat(Int pool, Int node) const { return pool * t_.nodes + node; }
  Queue& queue_of(Int kind) { return queues_[seat(t_.kind_pool[kind], t_.kind_node[kind])]; }
  const Int* demand(Int kind) const { return t_.kind_demand + kind * t_.goods; }

  void queue_up(Int job) {
    Queue& queue = queue_of(t_.job_kind[job]);
    queue.jobs.push_back(job);
    ++queue.kinds[t_.job_kind[job]];
  }

  void leave_queue(Int job) {
    Queue& queue = queue_of(t_.job_kind[job]);
    if (!--queue.kinds[t_.job_kind[job]]) queue.kinds.erase(t_.job_kind[job]);
    ++queue.started;
  }

  void hold(Int job, Int sign) {
    const Int kind = t_.job_kind[job], pool = t_.kind_pool[kind];
    for (Int good = 0; good < t_.goods; ++good) {
      const Int amount = sign * demand(kind)[good];
      free_[pool * t_.goods + good] -= amount;
      for (Int node = t_.kind_node[kind]; node != kNone; node = t_.parent[node]) {
        held_[seat(pool, node) * t_.goods + good] += amount;
      }
    }
  }

  bool lacks(Int kind, Int good) const {
    const Int need = demand(kind)[good];
    return need && need > free_[t_.kind_pool[kind] * t_.goods + good];
  }

  bool has_room(Int kind) const {
    for (Int good = 0; good < t_.goods; ++good) {
      if (lacks(kind, good)) return false;
    }
    return true;
  }

  // The goods that some waiting job lacks, and the least of each good that such a job needs.
  void find_shortages(const Queue& queue) {
    short_.clear();
    std::fill(least_.begin(), least_.end(), kEndless);
    for (const auto& [kind, count] : queue.kinds) {
      if (has_room(kind)) continue;
      for (Int good = 0; good < t_.goods; ++good) {
        least_[good] = std::min(least_[good], demand(kind)[good]);
        if (!lacks(kind, good)) continue;
        if (std::find(short_.begin(), short_.end(), good) == short_.end()) short_.push_back(good);
      }
    }
  }

  bool fits_spare(const Int* needs) const {
    const auto fits = [&](Int good) { return needs[good] <= spare_[good] + kTolerance; };
    return std::all_of(short_.begin(), short_.end(), fits);
  }

  // How many waiting jobs fit in `spare_`, the oldest first, and whether `job` is one of them.
  std::pair<Int, bool> fitting(const Queue& queue, Int job, Int now) {
    Int count = 0;
    bool has_job = false;
    for (Int other : queue.jobs) {
      const Int kind = t_.job_kind[other];
      if (t_.start[other] <= now || !fits_spare(demand(kind)) || has_room(kind)) continue;
      for (Int good : short_) spare_[good] -= demand(kind)[good];
      ++count;
      has_job |= other == job;
      if (!fits_spare(least_.data())) break;
    }
    return {count, has_job};
  }

  Int cause_of(Int job, Int now) {
    const Int kind = t_.job_kind[job], pool = t_.kind_pool[kind], node = t_.kind_node[kind];
    if (has_room(kind)) return kWithRoom;
    Queue& queue = queue_of(kind);
    for (; t_.start[queue.jobs.front()] <= now; --queue.started) queue.jobs.pop_front();
    if (32 * queue.started > Int(queue.jobs.size())) {
      const auto has_started = [&](Int other) { return t_.start[other] <= now; };
      queue.jobs.erase(std::remove_if(queue.jobs.begin(), queue.jobs.end(), has_started),
                       queue.jobs.end());
      queue.started = 0;
    }
    find_shortages(queue);
    const auto compare_with = [&](Int sibling) {
      for (Int good : short_) {
        const double scaled =
            held_[seat(pool, sibling) * t_.goods + good] * t_.weight[node] / t_.weight[sibling];
        spare_[good] = scaled - held_[seat(pool, node) * t_.goods + good];
      }
    };
    // Mostly the job fits beside no sibling, and then no jobs need counting.
    const Ints& siblings = children_[t_.parent[node] + 1];
    const auto could_run_it = [&](Int sibling) {
      compare_with(sibling);
      return fits_spare(demand(kind));
    };
    if (std::none_of(siblings.begin(), siblings.end(), could_run_it)) return kItsTurn;
    Int most = 0, cause = kItsTurn;
    for (Int sibling : siblings) {
      compare_with(sibling);
      const auto beats_most = [&](Int good) {
        return (most + 1.0) * least_[good] <= spare_[good] + kTolerance;
      };
      if (!std::all_of(short_.begin(), short_.end(), beats_most)) continue;
      const auto [count, has_job] = fitting(queue, job, now);
      if (count <= most) continue;
      most = count;
      cause = has_job ? sibling : kItsTurn;
    }
    return cause;
  }

  const CauseTables& t_;
  std::vector<Ints> children_;  // by parent, after those at the top
  std::vector<Queue> queues_;
  Ints held_;
  std::vector<double> free_;
  Ints short_, least_;
  std::vector<double> spare_;
};

}  // namespace admission
