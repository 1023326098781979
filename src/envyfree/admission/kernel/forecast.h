// What one pool will have free, by the time limits of the jobs that run and of those that reserve.
#pragma once

#include <algorithm>
#include <functional>
#include <queue>
#include <set>
#include <utility>

#include "tables.h"

namespace admission {

using Ending = std::pair<Int, Int>;  // a time and a job
using Endings = std::set<Ending>;

// A list of steps, each with what is free from its time on. Only the steps that a search has
// reached are listed. Past them room only grows, so a job that fits them fits for ever.
class Forecast {
 public:
  explicit Forecast(const Tables& tables) : t_(tables) {}

  // `running` must not change until the next call.
  void begin(Int now, const Int* free, const Endings& running) {
    times_.assign(1, now);
    free_.assign(free, free + t_.goods);
    next_ = running.begin();
    last_ = running.end();
    released_ = {};
  }

  bool fits_now(Int job, Int length) const { return first_conflict(job, 0, length) == kNone; }

  void take_now(Int job, Int length) { take(job, 0, length); }

  // Takes room at the first time at which the job fits for its whole length, if that is by
  // `latest`.
  void reserve(Int job, Int length, Int latest) {
    for (Int step = 0; (step < steps() || extend()) && times_[step] <= latest;) {
      const Int conflict = first_conflict(job, step, length);
      if (conflict == kNone) return take(job, step, length);
      step = conflict + 1;
    }
  }

 private:
  Int steps() const { return times_.size(); }

  Int first_conflict(Int job, Int from, Int length) const {
    const Int* demand = t_.demand(job);
    for (Int step = from; step < steps() && times_[step] < times_[from] + length; ++step) {
      for (Int good = 0; good < t_.goods; ++good) {
        if (demand[good] && demand[good] > free_[step * t_.goods + good]) return step;
      }
    }
    return kNone;
  }

  void add(Int job, Int step, Int sign) {
    for (Int good = 0; good < t_.goods; ++good) {
      free_[step * t_.goods + good] += sign * t_.demand(job)[good];
    }
  }

  // A new step, with what the one before it has free.
  void insert(Int step, Int time) {
    times_.insert(times_.begin() + step, time);
    free_.insert(free_.begin() + step * t_.goods, t_.goods, 0);
    std::copy_n(free_.begin() + (step - 1) * t_.goods, t_.goods, free_.begin() + step * t_.goods);
  }

  void take(Int job, Int from, Int length) {
    const Int end = times_[from] + length;
    const Int after = std::lower_bound(times_.begin(), times_.end(), end) - times_.begin();
    if (after == steps()) {
      released_.emplace(end, job);
    } else if (times_[after] != end) {
      insert(after, end);
    }
    for (Int step = from; step < after; ++step) add(job, step, -1);
  }

  bool extend() {
    Int time = next_ == last_ ? kEndless : next_->first;
    if (!released_.empty()) time = std::min(time, released_.top().first);
    if (time == kEndless) return false;
    insert(steps(), time);
    for (; next_ != last_ && next_->first == time; ++next_) add(next_->second, steps() - 1, 1);
    for (; !released_.empty() && released_.top().first == time; released_.pop()) {
      add(released_.top().second, steps() - 1, 1);
    }
    return true;
  }

  const Tables& t_;
  Ints times_, free_;
  Endings::const_iterator next_, last_;
  std::priority_queue<Ending, std::vector<Ending>, std::greater<Ending>> released_;
};

}  // namespace admission
