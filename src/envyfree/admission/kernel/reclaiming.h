// Which running jobs a waiting one may preempt, by Kueue's rules.
#pragma once

#include <algorithm>
#include <tuple>
#include <utility>

#include "usage.h"

namespace admission {

// The ancestors of two queues that are siblings. Both are kNone for queues of different trees.
inline std::pair<Int, Int> siblings_above(const Tables& t, Int a, Int b) {
  while (t.parent[a] != t.parent[b]) {
    if (t.parent[a] == kNone) {
      b = t.parent[b];
    } else if (t.parent[b] == kNone || t.parent[a] < t.parent[b]) {
      a = t.parent[a];
    } else {
      b = t.parent[b];
    }
  }
  return t.parent[a] == kNone ? std::pair{kNone, kNone} : std::pair{a, b};
}

class Reclaiming {
 public:
  Reclaiming(const Tables& tables, Usage& usage)
      : t_(tables), usage_(usage), running_(t_.queues), room_(t_.goods) {}

  void started(Int job) {
    if (!is_watched(t_.queue_of(job))) return;
    if (position_.empty()) position_.resize(t_.jobs), order_.resize(t_.jobs);
    Ints& jobs = running_[t_.queue_of(job)];
    position_[job] = jobs.size();
    order_[job] = ++admitted_;
    jobs.push_back(job);
  }

  void stopped(Int job) {
    if (!is_watched(t_.queue_of(job))) return;
    Ints& jobs = running_[t_.queue_of(job)];
    position_[jobs.back()] = position_[job];
    jobs[position_[job]] = jobs.back();
    jobs.pop_back();
  }

  bool fits(Int job, Int route) {
    usage_.room(t_.queue_of(job), route, room_.data());
    return std::equal(room_.begin(), room_.end(), t_.demand(job), std::greater_equal<Int>());
  }

  // The jobs to preempt so that `job` fits, or none if no such jobs exist. No use is changed.
  Ints victims(Int job, Int route) {
    job_ = job, route_ = route, queue_ = t_.queue_of(job), lender_ = usage_.lender(job, route);
    short_.clear();
    for (Int good = 0; good < t_.goods; ++good) {
      const Int cell = t_.cell(route, good), need = t_.demand(job)[good];
      if (cell != kNone && need && need > usage_.free(queue_, cell)) short_.push_back(good);
    }
    Ints taken, left = candidates();
    bool enough = t_.fair ? take_fairly(left, taken) : take_in_order(left, taken);
    enough = enough || take_from_own_queue(taken);
    for (Int k = static_cast<Int>(taken.size()) - 2; enough && k >= 0; --k) {
      usage_.charge(taken[k], t_.route[taken[k]], 1);
      if (fits(job, route)) {
        taken.erase(taken.begin() + k);
      } else {
        usage_.charge(taken[k], t_.route[taken[k]], -1);
      }
    }
    for (Int victim : taken) usage_.charge(victim, t_.route[victim], 1);
    return enough ? taken : Ints();
  }

 private:
  bool is_watched(Int queue) const {
    return t_.parent[queue] != kNone || t_.preempts_within[queue];
  }

  Int rank(Int job) const { return t_.kind_rank[t_.job_kind[job]]; }

  // The lowest priority goes first, and then the job that was admitted last.
  bool goes_later(Int a, Int b) const {
    return std::tuple(rank(a), t_.start[a], order_[a]) <
           std::tuple(rank(b), t_.start[b], order_[b]);
  }

  bool is_above_quota(Int queue) const {
    return std::any_of(short_.begin(), short_.end(),
                       [&](Int good) { return usage_.unused(queue, t_.cell(route_, good)) < 0; });
  }

  // `is_lower` says that the victim has a lower priority.
  bool may_take_from(Int other, bool is_lower = true) const {
    if (other == queue_ || t_.reclaim[queue_] == kNever || !is_above_quota(other)) return false;
    const auto [ours, theirs] = siblings_above(t_, queue_, other);
    if (ours == kNone) return false;
    if (t_.fair) return true;
    // Our side of the tree must have room for the job in its own quota.
    const bool must_borrow = lender_ == kNone || lender_ > ours;
    if (must_borrow && !(is_lower && t_.preempts_to_borrow[queue_])) return false;
    for (; other != theirs; other = t_.parent[other]) {
      if (!is_above_quota(t_.parent[other])) return false;
    }
    return true;
  }

  Ints candidates() const {
    Ints found;
    for (Int other = 0; other < t_.queues && !short_.empty(); ++other) {
      if (running_[other].empty() || !may_take_from(other)) continue;
      for (Int job : running_[other]) {
        if ((t_.reclaim[queue_] == kAny || is_lower(job)) && is_of_use(job)) found.push_back(job);
      }
    }
    return found;
  }

  bool is_lower(Int job) const { return rank(job) > rank(job_); }

  bool is_of_use(Int job) const {
    const auto frees = [&](Int good) {
      return t_.demand(job)[good] && t_.cell(t_.route[job], good) == t_.cell(route_, good);
    };
    return t_.kind_preemptible[t_.job_kind[job]] &&
           std::any_of(short_.begin(), short_.end(), frees);
  }

  // Those of other queues go first. With these gone, the job may be owed more of those.
  bool take_from_own_queue(Ints& taken) {
    if (!t_.preempts_within[queue_]) return false;
    Ints jobs;
    for (Int job : running_[queue_]) {
      if (is_lower(job) && is_of_use(job)) jobs.push_back(job);
    }
    std::sort(jobs.begin(), jobs.end(), [&](Int a, Int b) { return goes_later(b, a); });
    for (Int job : jobs) {
      if (take(job, taken)) return true;
    }
    if (jobs.empty() || t_.fair) return false;
    lender_ = usage_.lender(job_, route_);
    Ints left;
    for (Int job : candidates()) {
      if (!std::count(taken.begin(), taken.end(), job)) left.push_back(job);
    }
    return take_in_order(left, taken);
  }

  bool take(Int victim, Ints& taken) {
    usage_.charge(victim, t_.route[victim], -1);
    taken.push_back(victim);
    return fits(job_, route_);
  }

  bool take_in_order(Ints& left, Ints& taken) {
    const auto later = [&](Int a, Int b) { return goes_later(a, b); };
    std::make_heap(left.begin(), left.end(), later);
    for (; !left.empty(); left.pop_back()) {
      std::pop_heap(left.begin(), left.end(), later);
      const Int victim = left.back();
      if (may_take_from(t_.queue_of(victim), is_lower(victim)) && take(victim, taken)) return true;
    }
    return false;
  }

  // A second pass takes one job of each queue that borrows more than ours would, as it stands.
  bool take_fairly(Ints& left, Ints& taken) {
    for (const bool first_pass : {true, false}) {
      Ints passed_over, tried;
      while (!left.empty()) {
        const auto next = std::max_element(left.begin(), left.end(),
                                           [&](Int a, Int b) { return borrows_less(a, b); });
        const Int victim = *next, other = t_.queue_of(victim);
        left.erase(next);
        if (!may_take_from(other) || std::count(tried.begin(), tried.end(), other)) continue;
        if (!first_pass) tried.push_back(other);
        if (lender_ != queue_ && !is_fair_to_take(victim, first_pass)) {
          passed_over.push_back(victim);
        } else if (take(victim, taken)) {
          return true;
        }
      }
      left = passed_over;
    }
    return false;
  }

  bool borrows_less(Int a, Int b) const {
    const auto [first, second] = siblings_above(t_, t_.queue_of(a), t_.queue_of(b));
    const double own = usage_.borrowed_part(first), other = usage_.borrowed_part(second);
    return own != other ? own < other : goes_later(a, b);
  }

  bool is_fair_to_take(Int victim, bool without_it) {
    const auto [ours, theirs] = siblings_above(t_, queue_, t_.queue_of(victim));
    usage_.charge(job_, route_, 1);
    usage_.charge(victim, t_.route[victim], -Int{without_it});
    const double own = usage_.borrowed_part(ours), other = usage_.borrowed_part(theirs);
    usage_.charge(victim, t_.route[victim], without_it);
    usage_.charge(job_, route_, -1);
    return without_it ? own <= other : own < other;
  }

  const Tables& t_;
  Usage& usage_;
  std::vector<Ints> running_;
  std::vector<Index> position_;
  Ints order_, room_, short_;
  Int admitted_ = 0, job_ = 0, route_ = 0, queue_ = 0, lender_ = 0;
};

}  // namespace admission
