// The choice of task counts for merged types, and the exact rule of fairness between two.
#pragma once

#include <algorithm>
#include <cassert>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

namespace envyfree {

using Int = std::int64_t;
using Wide = __int128;
using std::vector;

constexpr double infinity = std::numeric_limits<double>::infinity();

template <class Container>
int length(const Container& items) {
  return static_cast<int>(items.size());
}

// A type's variable is its level. One level is `worth` tasks, and the levels are dealt evenly to
// `sharers` members. With no tolerance for envy, worth is the type's size and sharers is 1.
// With one, members may differ, and it is the other way round.
struct Type {
  Int worth, sharers, cap, weight_up, weight_down;
};

class Problem {
 public:
  const vector<Type> types;
  const vector<Int> supply;  // of the goods that can run out, which come first in a demand
  const Int tolerance;
  const int size, rows, goods;
  Int arcs_to_try = 0;  // in one graph; the rest are added when a cut breaks them

  Problem(vector<Type> all_types, vector<Int> all_demands, vector<Int> scarce_supply, Int envy)
      : types(std::move(all_types)),
        supply(std::move(scarce_supply)),
        tolerance(envy),
        size(length(types)),
        rows(length(supply)),
        goods(length(all_demands) / size),
        demands(std::move(all_demands)),
        uses(size * rows),
        bulks(size),
        ratios(static_cast<size_t>(size) * size) {
    vector<double> inverse(goods * size);
    for (int good = 0; good < goods; ++good) {
      double total = 0;
      for (int type = 0; type < size; ++type) total += weighted(type, good);
      for (int type = 0; type < size; ++type) {
        if (demand(type, good) == 0) continue;
        inverse[good * size + type] = 1 / weighted(type, good);
        bulks[type] += weighted(type, good) / total;
        // A level that cannot fit is never used, so its exact size does not matter.
        if (good < rows)
          uses[type * rows + good] = static_cast<Int>(
              std::min<Wide>(Wide{types[type].worth} * demand(type, good), supply[good] + 1));
      }
    }
    vector<double> least(size);
    for (int owner = 0; owner < size; ++owner) {
      std::fill(least.begin(), least.end(), huge_ratio);
      for (int good = 0; good < goods; ++good) {
        const double held = weighted(owner, good);
        const double* per_need = &inverse[good * size];
        for (int watcher = 0; watcher < size; ++watcher) {
          const double runs = held * per_need[watcher] + (per_need[watcher] > 0 ? 0 : huge_ratio);
          least[watcher] = runs < least[watcher] ? runs : least[watcher];
        }
      }
      std::copy(least.begin(), least.end(), &ratios[static_cast<size_t>(owner) * size]);
    }
  }

  // What one level takes of each scarce good.
  const Int* use(int type) const { return uses.data() + type * rows; }

  // The paper's rho, within `ratio_error`, of every watcher towards one owner.
  const float* ratios_to(int owner) const { return &ratios[static_cast<size_t>(owner) * size]; }

  Int richest(int type, Int level) const {
    const Int sharers = types[type].sharers;
    return sharers == 1 ? level : (level + sharers - 1) / sharers;
  }

  // A measure of one task that grows with every good, so it orders nested bundles.
  double bulk(int type) const { return bulks[type]; }

  // The lowest level at which `watcher` does not envy an owner with `tasks` tasks. Exact.
  Int forced(int watcher, int owner, Int tasks) const {
    const Type& type = types[watcher];
    const double estimate = static_cast<double>(ratios_to(owner)[watcher]) * tasks;
    const double low = estimate * (1 - ratio_error);
    Int runs = type.cap;
    if (low < type.cap) {
      runs = static_cast<Int>(low);
      if (estimate * (1 + ratio_error) >= runs + 1) runs = exact_runs(watcher, owner, tasks);
    }
    return runs > tolerance ? (runs - tolerance) * type.sharers : 0;
  }

  // A watcher at `level` can only envy where ratio times tasks reaches this. A cheap screen.
  double temptation(int watcher, Int level) const {
    const Type& type = types[watcher];
    const Int content = (type.sharers == 1 ? level : level / type.sharers) + tolerance;
    return content >= type.cap ? infinity : (content + 1) * (1 - 2 * ratio_error);
  }

  // The highest level of `owner`, up to `at_most`, that `watcher` at `level` does not envy. Exact.
  Int allowed(int owner, Int at_most, int watcher, Int level) const {
    Int too_many = richest(owner, at_most);
    if (forced(watcher, owner, too_many) <= level) return at_most;
    const double estimate = temptation(watcher, level) / ratios_to(owner)[watcher];
    Int tasks = static_cast<Int>(std::min<double>(estimate, too_many - 1));
    const Int beyond =
        static_cast<Int>(std::min<double>(estimate * (1 + 8 * ratio_error), too_many));
    too_many = std::min(too_many, beyond + 1);
    while (too_many - tasks > 1) {
      const Int middle = (tasks + too_many) / 2;
      (forced(watcher, owner, middle) <= level ? tasks : too_many) = middle;
    }
    return tasks * types[owner].sharers;
  }

 private:
  static constexpr double ratio_error = 2e-7;
  static constexpr double huge_ratio = 1e30;

  vector<Int> demands, uses;
  vector<double> bulks;
  vector<float> ratios;

  Int demand(int type, int good) const { return demands[type * goods + good]; }

  double weighted(int type, int good) const {
    return static_cast<double>(demand(type, good)) * types[type].weight_down /
           types[type].weight_up;
  }

  Int exact_runs(int watcher, int owner, Int tasks) const {
    const Wide up = Wide{types[watcher].weight_up} * types[owner].weight_down * tasks;
    const Wide down = Wide{types[watcher].weight_down} * types[owner].weight_up;
    const double estimate = static_cast<double>(ratios_to(owner)[watcher]) * tasks;
    Int runs = static_cast<Int>(std::min<double>(estimate * (1 + ratio_error), types[watcher].cap));
    for (int good = 0; good < goods; ++good) {
      const Wide held = up * demand(owner, good), need = down * demand(watcher, good);
      if (need > 0) runs = static_cast<Int>(std::min<Wide>(runs, held / need));
    }
    return runs;
  }
};

}  // namespace envyfree
