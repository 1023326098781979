// The waiting jobs in order of priority. Within a lane that is the order of age, so each lane is
// ranked by its oldest job that no limit holds back.
#pragma once

#include <algorithm>
#include <cmath>
#include <set>
#include <tuple>

#include "backlog.h"
#include "fair_share.h"
#include "lane_order.h"
#include "pools.h"
#include "usage.h"

namespace admission {

struct Rank {
  Int tier = 0, priority = 0, job = kNone;

  // The one that goes first is the lesser.
  bool operator<(const Rank& other) const {
    return std::tie(other.tier, other.priority, job) < std::tie(tier, priority, other.job);
  }
};

class Ranking {
 public:
  Ranking(const Tables& tables, const PriorityTables& priorities, const Usage& usage,
          FairShare& fair_share)
      : t_(tables),
        p_(priorities),
        usage_(usage),
        fair_share_(fair_share),
        backlog_(tables, each_lane(tables)),
        by_age_(tables),
        walked_(t_.lanes),
        pools_(t_.limits),
        listed_(t_.lanes),
        is_stale_(t_.lanes),
        is_watching_(t_.route_limits[t_.lanes]),
        watchers_(t_.limits),
        room_(t_.goods) {}

  Int pool_of(Int lane) const { return t_.limit_list[t_.route_limits[lane]]; }

  Rank rank_of(Int job) {
    const Int lane = t_.lane_of(job);
    const Int age = std::clamp<Int>(fair_share_.updated() - t_.submit[job], 0, p_.max_age);
    const double priority = p_.lane_priority[lane] +
                            p_.weight_fair_share * fair_share_.factor(p_.lane_association[lane]) +
                            p_.weight_age * (static_cast<double>(age) / p_.max_age);
    return {p_.lane_tier[lane], std::max<Int>(1, priority), job};
  }

  void add(Int job) {
    backlog_.add(job);
    by_age_.add(job);
    mark_stale(t_.lane_of(job));
  }

  void remove(Int job) {
    backlog_.remove(job);
    by_age_.remove(job);
    mark_stale(t_.lane_of(job));
  }

  // A job has ended, so the lanes that its limits held back may go further.
  void note_room_under(Int lane) {
    for (Int k = t_.route_limits[lane] + 1; k < t_.route_limits[lane + 1]; ++k) {
      wake(t_.limit_list[k]);
    }
  }

  void note_new_limits() {
    for (Int limit = 0; limit < t_.limits; ++limit) wake(limit);
    note_new_priorities();
  }

  void note_new_priorities() {
    for (Pool& pool : pools_) pool.is_outdated = true;
  }

  // The first job of a pool that no limit holds back, or else kNone.
  Int first(Int pool) {
    for (;;) {
      const std::set<Rank>& order = lanes_in(pool);
      if (order.empty()) return kNone;
      const Int job = order.begin()->job;
      if (passes_limits(job)) return job;
      mark_stale(t_.lane_of(job));  // room has shrunk since it was listed
    }
  }

  // Each lane's first job that no limit held back when it was listed.
  const std::set<Rank>& lanes_in(Int index) {
    Pool& pool = pools_[index];
    if (pool.is_outdated) {
      for (const Rank& rank : pool.order) mark_stale(t_.lane_of(rank.job));
      pool.is_outdated = false;
    }
    for (Int lane : pool.stale) list(lane, pool.order);
    pool.stale.clear();
    return pool.order;
  }

  bool passes_limits(Int job) {
    measure_room(t_.lane_of(job));
    return std::equal(room_.begin(), room_.end(), t_.demand(job), std::greater_equal<Int>());
  }

  // For a walk through a lane: the job after this one that no limit holds back, or else kNone.
  Int next_in_lane(Int job) {
    const Int lane = t_.lane_of(job), next = by_age_.after(job);
    if (next == kNone) return kNone;
    if (walked_[lane].empty()) walked_lanes_.push_back(lane);
    walked_[lane].push_back(job);
    if (passes_limits(next)) return next;
    // Many may be held back, so search. Those behind the walk stay hidden until `end_walk`.
    for (Int behind : walked_[lane]) backlog_.pass(behind);
    walked_[lane].clear();
    return oldest_passing(lane);
  }

  Int oldest_passing(Int lane) {
    measure_room(lane);
    const Int turn = backlog_.first_fitting(lane, room_.data(), kEndless);
    return turn == kEndless ? kNone : job_of(turn);
  }

  void end_walk() {
    backlog_.show_passed();
    for (Int lane : walked_lanes_) walked_[lane].clear();
    walked_lanes_.clear();
  }

 private:
  struct Pool {
    std::set<Rank> order;
    Ints stale;
    bool is_outdated = false;
  };

  void mark_stale(Int lane) {
    if (is_stale_[lane]) return;
    is_stale_[lane] = true;
    pools_[pool_of(lane)].stale.push_back(lane);
  }

  void wake(Int limit) {
    for (const auto& [lane, entry] : watchers_[limit]) {
      is_watching_[entry] = false;
      mark_stale(lane);
    }
    watchers_[limit].clear();
  }

  // What a job may ask for under its limits. A job larger than its whole pool waits for nothing.
  void measure_room(Int lane) {
    for (Int good = 0; good < t_.goods; ++good) {
      Int least = usage_.most(pool_of(lane), good);
      for (Int k = t_.route_limits[lane] + 1; k < t_.route_limits[lane + 1]; ++k) {
        if (t_.limit_binds[k]) least = std::min(least, usage_.left(t_.limit_list[k], good));
      }
      room_[good] = std::max<Int>(0, least);
    }
  }

  void list(Int lane, std::set<Rank>& order) {
    is_stale_[lane] = false;
    auto node = order.extract(listed_[lane]);
    const Int job = oldest_passing(lane), oldest = backlog_.first_turn(lane);
    if (oldest != kEndless && job_of(oldest) != job) watch_tightest_limits(lane);
    listed_[lane] = job == kNone ? Rank() : rank_of(job);
    if (job == kNone) return;
    if (!node) {
      order.insert(listed_[lane]);
      return;
    }
    node.value() = listed_[lane];
    order.insert(std::move(node));
  }

  // The lane's room can grow only if one of these does. The pool's changes with a new period.
  void watch_tightest_limits(Int lane) {
    for (Int k = t_.route_limits[lane]; k < t_.route_limits[lane + 1]; ++k) {
      const Int limit = t_.limit_list[k];
      bool is_tightest = k == t_.route_limits[lane];
      for (Int good = 0; good < t_.goods; ++good) {
        is_tightest |= usage_.left(limit, good) <= room_[good];
      }
      if (!is_tightest || is_watching_[k]) continue;
      is_watching_[k] = true;
      watchers_[limit].emplace_back(lane, k);
    }
  }

  const Tables& t_;
  const PriorityTables& p_;
  const Usage& usage_;
  FairShare& fair_share_;
  Backlog backlog_;
  LaneOrder by_age_;
  std::vector<Ints> walked_;  // by lane, the jobs that a walk has passed and not yet hidden
  Ints walked_lanes_;
  std::vector<Pool> pools_;  // by the limit that is their capacity
  std::vector<Rank> listed_;
  std::vector<bool> is_stale_, is_watching_;
  std::vector<std::vector<std::pair<Int, Int>>> watchers_;  // a lane, and its entry for the limit
  Ints room_;
};

}  // namespace admission
