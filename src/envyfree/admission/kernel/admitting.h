// Which waiting jobs start at one moment.
#pragma once

#include <algorithm>
#include <functional>
#include <queue>
#include <tuple>
#include <utility>

#include "backlog.h"
#include "pools.h"
#include "reclaiming.h"

namespace admission {

class Admitting {
 public:
  using End = std::pair<Int, Int>;  // a time and a job

  explicit Admitting(const Tables& tables)
      : usage(tables),
        t_(tables),
        backlog_(tables, each_lane(tables)),
        pools_(tables),
        reclaiming_(tables, usage),
        lanes_of_(t_.queues),
        waiting_(t_.queues),
        height_(t_.queues),
        room_(t_.goods),
        untried_(t_.queues) {
    for (Int lane = 0; lane < t_.lanes; ++lane) lanes_of_[t_.lane_queue[lane]].push_back(lane);
    for (Int queue = 0; queue < t_.queues; ++queue) {
      shares_ |= t_.preempts_within[queue] != 0;
      if (t_.parent[queue] == kNone) continue;
      height_[t_.parent[queue]] = std::max(height_[t_.parent[queue]], height_[queue] + 1);
      shares_ = true;
    }
    by_age_ = !shares_ && std::all_of(t_.kind_rank, t_.kind_rank + t_.kinds, std::logical_not());
  }

  // Where age alone gives the order, a new job is last: it starts now, or waits.
  bool is_by_age() const { return by_age_; }

  void start_or_queue(Int job, Int now) {
    const Int queue = t_.queue_of(job);
    const Int route = t_.in_order[queue] && waiting_[queue] ? kNone : fitting_route(job);
    route == kNone ? queue_up(job) : start(job, route, now);
  }

  void queue_up(Int job) {
    backlog_.add(job);
    if (!shares_) pools_.backlog.add(job);
    if (shares_ && is_rehearsal()) {
      untried_[t_.queue_of(job)].push(t_.kind_rank[t_.job_kind[job]] << kAgeBits | job);
    }
    if (!waiting_[t_.queue_of(job)]++) busy_.push_back(t_.queue_of(job));
  }

  void start(Int job, Int route, Int now) {
    t_.start[job] = now;
    t_.route[job] = route;
    usage.charge(job, route, 1);
    reclaiming_.started(job);
    if (t_.duration[job] != kNone) ends.emplace(now + t_.duration[job], job);
  }

  void stop(Int job) {
    usage.charge(job, t_.route[job], -1);
    reclaiming_.stopped(job);
  }

  void admit_waiting(Int now) {
    if (busy_.empty()) return;
    if (!shares_) return admit_oldest_first(now);
    // Two queues could preempt each other for ever under fair sharing.
    for (Int left = kMostCycles + 2 * t_.jobs; left && cycle(now);) --left;
  }

  Usage usage;
  std::priority_queue<End, std::vector<End>, std::greater<End>> ends;

 private:
  static constexpr Int kMostCycles = 1000;
  // The sizes of job for which one queue looks for victims in one cycle.
  static constexpr std::size_t kMostTries = 64;

  struct Head {
    Int turn, route, height;
  };

  void leave_backlog(Int job) {
    backlog_.remove_first(t_.job_kind[job]);
    if (!shares_) pools_.backlog.remove_first(t_.job_kind[job]);
    const Int queue = t_.queue_of(job);
    if (!--waiting_[queue]) busy_.erase(std::find(busy_.begin(), busy_.end(), queue));
  }

  Int fitting_route(Int job) {
    const Int lane = t_.lane_of(job), queue = t_.lane_queue[lane];
    Int borrowing = kNone;
    for (Int route = t_.lane_routes[lane]; route < t_.lane_routes[lane + 1]; ++route) {
      if (!reclaiming_.fits(job, route)) continue;
      if (!t_.avoids_borrowing[queue] || usage.lender(job, route) == queue) return route;
      if (borrowing == kNone) borrowing = route;
    }
    return borrowing;
  }

  Int first_turn(Int queue) const {
    Int first = kEndless;
    for (Int lane : lanes_of_[queue]) first = std::min(first, backlog_.first_turn(lane));
    return first;
  }

  // The first turn before `bound` of a job within the room that `measure` gives for its route.
  template <class Measure>
  Int first_within(Int queue, Int bound, Measure measure) {
    const Int last = t_.in_order[queue] ? std::min(bound, first_turn(queue) + 1) : bound;
    Int found = last;
    for (Int lane : lanes_of_[queue]) {
      if (backlog_.first_turn(lane) >= found) continue;
      for (Int route = t_.lane_routes[lane]; route < t_.lane_routes[lane + 1]; ++route) {
        measure(route);
        found = backlog_.first_fitting(lane, room_.data(), found);
      }
    }
    return found < last ? found : bound;
  }

  Int first_fitting(Int queue, Int bound) {
    return first_within(queue, bound, [&](Int route) { usage.room(queue, route, room_.data()); });
  }

  void admit_oldest_first(Int now) {
    // Mostly the oldest job that fits its pool can start, and then no queue need be searched.
    for (Int turn; (turn = pools_.first_fitting(usage, room_.data())) != kEndless;) {
      const Int job = job_of(turn), queue = t_.queue_of(job), route = fitting_route(job);
      if (route == kNone || (t_.in_order[queue] && first_turn(queue) != turn)) {
        return search_each_queue(now);
      }
      leave_backlog(job);
      start(job, route, now);
    }
  }

  void search_each_queue(Int now) {
    hopeful_ = busy_;
    while (pools_.first_fitting(usage, room_.data()) != kEndless) {
      Int best = kEndless;
      std::size_t kept = 0;
      for (Int queue : hopeful_) {
        best = first_fitting(queue, best);
        // Room only shrinks here, so a queue that was searched in vain to its end is done.
        if (best != kEndless) hopeful_[kept++] = queue;
      }
      hopeful_.resize(kept);
      if (best == kEndless) return;
      leave_backlog(job_of(best));
      start(job_of(best), fitting_route(job_of(best)), now);
    }
  }

  // The most that a job could ask for if others were preempted.
  void measure_reclaimable(Int queue, Int route) {
    for (Int good = 0; good < t_.goods; ++good) {
      const Int cell = t_.cell(route, good);
      const bool by_priority = t_.preempts_within[queue] || t_.preempts_to_borrow[queue];
      room_[good] = cell == kNone || t_.fair || by_priority ? kEndless - 1 : 0;
      if (room_[good]) continue;
      for (Int at = queue, below = 0; t_.parent[at] != kNone; at = t_.parent[at]) {
        room_[good] = std::max(room_[good], usage.unused(at, cell) + below);
        below += usage.held_back(at, cell);
      }
    }
  }

  Int reclaiming_route(Int job) {
    const Int lane = t_.lane_of(job);
    for (Int route = t_.lane_routes[lane]; route < t_.lane_routes[lane + 1]; ++route) {
      if (!reclaiming_.victims(job, route).empty()) return route;
    }
    return kNone;
  }

  bool may_preempt(Int queue) const {
    return t_.preempts_within[queue] || (t_.reclaim[queue] != kNever && t_.parent[queue] != kNone);
  }

  // The route of a job that fits on some route.
  Int preferred_route(Int job) {
    const Int lane = t_.lane_of(job), queue = t_.lane_queue[lane], fitting = fitting_route(job);
    if (!t_.prefers_preempting[queue] || !may_preempt(queue)) return fitting;
    const bool looks_further = t_.avoids_borrowing[queue] && usage.lender(job, fitting) != queue;
    const Int last = looks_further ? t_.lane_routes[lane + 1] : fitting;
    for (Int route = t_.lane_routes[lane]; route < last; ++route) {
      if (!reclaiming_.fits(job, route) && !reclaiming_.victims(job, route).empty()) return route;
    }
    return fitting;
  }

  Head head_of(Int queue) {
    Head head{first_fitting(queue, kEndless), kNone, 0};
    Ints hidden;
    while (may_preempt(queue) && hidden.size() < kMostTries) {
      const Int turn =
          first_within(queue, head.turn, [&](Int route) { measure_reclaimable(queue, route); });
      if (turn == head.turn) break;
      head.route = reclaiming_route(job_of(turn));
      if (head.route != kNone) head.turn = turn;
      if (head.route != kNone || t_.in_order[queue]) break;
      hidden.push_back(t_.job_kind[job_of(turn)]);
      backlog_.show(hidden.back(), false);
    }
    for (Int kind : hidden) backlog_.show(kind, true);
    if (head.turn == kEndless) return head;
    if (head.route == kNone) head.route = preferred_route(job_of(head.turn));
    Int lender = usage.lender(job_of(head.turn), head.route);
    if (lender == kNone) {
      for (lender = queue; t_.parent[lender] != kNone;) lender = t_.parent[lender];
    }
    head.height = height_[lender];
    return head;
  }

  bool goes_before(const Head& a, const Head& b) {
    if (!t_.fair) return std::tie(a.height, a.turn) < std::tie(b.height, b.turn);
    const auto [first, second] =
        siblings_above(t_, t_.queue_of(job_of(a.turn)), t_.queue_of(job_of(b.turn)));
    const auto standing = [&](const Head& head, Int side) {
      usage.charge(job_of(head.turn), head.route, 1);
      const double part = side == kNone ? 0 : usage.borrowed_part(side);
      usage.charge(job_of(head.turn), head.route, -1);
      return std::tuple(part, head.turn);
    };
    return standing(a, first) < standing(b, second);
  }

  // All jobs are there from the start, and the queues race.
  bool is_rehearsal() const { return t_.opening == t_.jobs; }

  // Kueue spends a cycle on each job ahead that cannot start, while other queues move on.
  bool tries_another_first(Int queue, Int turn) {
    auto& untried = untried_[queue];
    while (!untried.empty() && t_.start[job_of(untried.top())] != kNone) untried.pop();
    if (untried.empty() || untried.top() >= turn) return false;
    untried.pop();
    return true;
  }

  // Each queue offers one job, and those that borrow least go first.
  bool cycle(Int now) {
    heads_.clear();
    bool any_can_start = false;
    for (Int queue : busy_) {
      const Head head = head_of(queue);
      if (head.turn == kEndless) continue;
      any_can_start = true;
      if (!tries_another_first(queue, head.turn)) heads_.push_back(head);
    }
    const auto before = [&](const Head& a, const Head& b) { return goes_before(a, b); };
    if (!t_.fair) std::sort(heads_.begin(), heads_.end(), before);
    Ints preempted;
    for (auto head = heads_.begin(); head != heads_.end(); ++head) {
      if (t_.fair) std::iter_swap(head, std::min_element(head, heads_.end(), before));
      const Int job = job_of(head->turn);
      if (!reclaiming_.fits(job, head->route)) {
        const bool may = may_preempt(t_.queue_of(job));
        const Ints victims = may ? reclaiming_.victims(job, head->route) : Ints();
        if (victims.empty()) continue;
        for (Int victim : victims) stop(victim);
        preempted.insert(preempted.end(), victims.begin(), victims.end());
      }
      leave_backlog(job);
      start(job, head->route, now);
    }
    for (Int job : preempted) {
      // A job that is admitted and preempted at one moment has lost nothing.
      t_.preemptions[job] += t_.start[job] < now;
      t_.start[job] = t_.route[job] = kNone;
      queue_up(job);
    }
    return any_can_start;
  }

  const Tables& t_;
  Backlog backlog_;
  Pools pools_;
  Reclaiming reclaiming_;
  std::vector<Ints> lanes_of_;
  Ints waiting_, height_, room_, busy_, hopeful_;
  std::vector<std::priority_queue<Int, Ints, std::greater<Int>>> untried_;  // turns, by queue
  std::vector<Head> heads_;
  bool shares_ = false, by_age_ = false;
};

}  // namespace admission
