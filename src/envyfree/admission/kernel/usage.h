// What is in use of every limit and of every queue's share. Borrowing follows Kueue's formulas.
#pragma once

#include <algorithm>

#include "tables.h"

namespace admission {

class Usage {
 public:
  explicit Usage(const Tables& tables)
      : t_(tables),
        cells_(t_.places * t_.goods),
        charged_(t_.limits * t_.goods),
        quota_(t_.queues * cells_),
        kept_(quota_),
        used_(quota_) {}

  // Children stand before their parents. The use of parents is worked out anew.
  void enter(Int period) {
    limit_ = t_.limit + period * t_.limits * t_.goods;
    const Int offset = period * t_.queues * cells_;
    borrow_ = t_.borrow + offset;
    std::copy_n(t_.share + offset, quota_.size(), quota_.begin());
    for (Int queue = 0; queue < t_.queues; ++queue) {
      if (t_.parent[queue] != kNone) std::fill_n(&used_[at(t_.parent[queue], 0)], cells_, 0);
    }
    for (Int queue = 0; queue < t_.queues; ++queue) {
      for (Int cell = 0; cell < cells_; ++cell) {
        const Int own = at(queue, cell);
        kept_[own] = std::max<Int>(0, quota_[own] - t_.lend[offset + own]);
        if (t_.parent[queue] == kNone) continue;
        quota_[at(t_.parent[queue], cell)] += quota_[own] - kept_[own];
        used_[at(t_.parent[queue], cell)] += std::max<Int>(0, used_[own] - kept_[own]);
      }
    }
  }

  void charge(Int job, Int route, Int sign) {
    const Int* demand = t_.demand(job);
    for (Int good = 0; good < t_.goods; ++good) {
      Int more = sign * demand[good];
      for (Int k = t_.route_limits[route]; k < t_.route_limits[route + 1]; ++k) {
        charged_[t_.limit_list[k] * t_.goods + good] += more;
      }
      const Int cell = t_.cell(route, good);
      if (cell == kNone) continue;
      for (Int queue = t_.queue_of(job); queue != kNone && more; queue = t_.parent[queue]) {
        const Int own = at(queue, cell), before = std::max<Int>(0, used_[own] - kept_[own]);
        used_[own] += more;
        more = std::max<Int>(0, used_[own] - kept_[own]) - before;
      }
    }
  }

  // What a job may ask for on this route. One that needs none of a good passes a limit on it.
  void room(Int queue, Int route, Int* found) const {
    for (Int good = 0; good < t_.goods; ++good) {
      const Int cell = t_.cell(route, good);
      Int least = cell == kNone ? kEndless - 1 : free(queue, cell);
      for (Int k = t_.route_limits[route]; k < t_.route_limits[route + 1]; ++k) {
        if (t_.limit_binds[k]) least = std::min(least, left(t_.limit_list[k], good));
      }
      found[good] = std::max<Int>(0, least);
    }
  }

  Int most(Int limit, Int good) const { return limit_[limit * t_.goods + good]; }

  // It is below 0 where a limit has fallen under what runs.
  Int left(Int limit, Int good) const {
    return most(limit, good) - charged_[limit * t_.goods + good];
  }

  void room_under(Int limit, Int* found) const {
    for (Int good = 0; good < t_.goods; ++good) {
      const Int own = limit * t_.goods + good;
      found[good] = limit == kNone ? kEndless - 1 : std::max<Int>(0, limit_[own] - charged_[own]);
    }
  }

  Int free(Int queue, Int cell) const {
    const Int own = at(queue, cell);
    if (t_.parent[queue] == kNone) return unused(queue, cell);
    const Int lent = quota_[own] - kept_[own] - std::max<Int>(0, used_[own] - kept_[own]);
    return held_back(queue, cell) + std::min(free(t_.parent[queue], cell), lent + borrow_[own]);
  }

  Int unused(Int queue, Int cell) const { return quota_[at(queue, cell)] - used_[at(queue, cell)]; }

  // The first queue on the way up whose own quota has room for the job, or else kNone.
  Int lender(Int job, Int route) const {
    Int highest = t_.queue_of(job);
    for (Int good = 0; good < t_.goods; ++good) {
      const Int cell = t_.cell(route, good);
      Int queue = t_.queue_of(job), rest = t_.demand(job)[good];
      if (cell == kNone || !rest) continue;
      for (; queue != kNone && rest > unused(queue, cell); queue = t_.parent[queue]) {
        rest -= held_back(queue, cell);
      }
      if (queue == kNone) return kNone;
      highest = std::max(highest, queue);
    }
    return highest;
  }

  // Its largest use above its quota, as a part of all that it could borrow, over its weight.
  double borrowed_part(Int queue) const {
    double largest = 0;
    for (Int good = 0; good < t_.goods && t_.parent[queue] != kNone; ++good) {
      double above = 0, all = 0;
      for (Int cell = good; cell < cells_; cell += t_.goods) {
        above += std::max<Int>(0, -unused(queue, cell));
        all += reach(t_.parent[queue], cell);
      }
      if (above > 0 && all > 0) largest = std::max(largest, above / all);
    }
    if (largest == 0) return 0;
    return t_.weight[queue] > 0 ? largest / t_.weight[queue] : static_cast<double>(kEndless);
  }

  Int held_back(Int queue, Int cell) const {
    return std::max<Int>(0, kept_[at(queue, cell)] - used_[at(queue, cell)]);
  }

 private:
  Int at(Int queue, Int cell) const { return queue * cells_ + cell; }

  Int reach(Int queue, Int cell) const {
    const Int own = at(queue, cell);
    if (t_.parent[queue] == kNone) return quota_[own];
    return std::min(kept_[own] + reach(t_.parent[queue], cell), quota_[own] + borrow_[own]);
  }

  const Tables& t_;
  const Int cells_;
  const Int *limit_ = nullptr, *borrow_ = nullptr;
  Ints charged_, quota_, kept_, used_;
};

}  // namespace admission
