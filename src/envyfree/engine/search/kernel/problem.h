// The exact rule of fairness between two types.
//
// A watcher envies an owner whose tasks hold, for each unit of weight, all that the watcher would
// need to run too many. Where every type has one shape, one ratio for each pair decides that.
// Otherwise the running sums are compared good by good. Floats only screen; integers decide.
#pragma once

#include "types.h"

namespace envyfree {

class Problem : public Types {
 public:
  const Int tolerance;
  const Int arcs_to_try;  // in one graph; the rest are added when a cut breaks them
  const int pair_work;    // what comparing two types costs, against the use of a ratio

  Problem(Types given, Int envy, Int arcs)
      : Types(std::move(given)),
        tolerance(envy),
        arcs_to_try(arcs),
        pair_work(mixed ? 4 : 1),
        lightness(size),
        totals(goods),
        bulks(size),
        ratios(static_cast<size_t>(size) * size) {
    for (int type = 0; type < size; ++type)
      lightness[type] = static_cast<double>(types[type].weight_down) / types[type].weight_up;
    vector<double> inverse(goods * size);
    for (int good = 0; good < goods; ++good) {
      for (int type = 0; type < size; ++type) totals[good] += mean_need(type, good);
      for (int type = 0; type < size; ++type) {
        if (mean_need(type, good) == 0) continue;
        inverse[good * size + type] = 1 / mean_need(type, good);
        bulks[type] += mean_need(type, good) / totals[good];
      }
    }
    vector<double> least(size);
    for (int owner = 0; owner < size; ++owner) {
      std::fill(least.begin(), least.end(), huge_ratio);
      for (int good = 0; good < goods; ++good) {
        const double held = mean_need(owner, good);
        const double* per_need = &inverse[good * size];
        for (int watcher = 0; watcher < size; ++watcher) {
          const double runs = held * per_need[watcher] + (per_need[watcher] > 0 ? 0 : huge_ratio);
          least[watcher] = runs < least[watcher] ? runs : least[watcher];
        }
      }
      std::copy(least.begin(), least.end(), &ratios[static_cast<size_t>(owner) * size]);
    }
  }

  // The paper's rho, within `ratio_error`, of every watcher towards one owner. For a mixed type
  // it is that of its mean task, which only guides the search.
  const float* ratios_to(int owner) const { return &ratios[static_cast<size_t>(owner) * size]; }

  // About what a member's tasks need of a good, for each unit of weight.
  double need(int type, Int tasks, int good) const {
    return lightness[type] * (types[type].mixed() ? static_cast<double>(sum(type, tasks)[good])
                                                  : 1.0 * tasks * demand(type, good));
  }

  // A measure of a member's tasks that grows with every good, so it orders nested bundles.
  double bulk(int type, Int tasks) const {
    if (!types[type].mixed()) return bulks[type] * tasks;
    double total = 0;
    for (int good = 0; good < goods; ++good)
      if (totals[good] > 0) total += need(type, tasks, good) / totals[good];
    return total;
  }

  double mean_bulk(int type) const { return bulks[type]; }

  // The fewest tasks on another's bundle that make a watcher at `level` envy; 0 if none do.
  Int too_tempting(int watcher, Int level) const {
    const Type& type = types[watcher];
    const Int content = (type.sharers == 1 ? level : level / type.sharers) + tolerance;
    return content >= type.cap ? 0 : content + 1;
  }

  // A watcher at `level` can only envy where ratio times tasks reaches this.
  double temptation(int watcher, Int level) const {
    const Int tasks = too_tempting(watcher, level);
    return tasks ? tasks * screen_margin : infinity;
  }

  // A cheap screen, which never misses envy.
  bool may_envy(int watcher, Int level, int owner, Int tasks) const {
    if (!mixed) return ratios_to(owner)[watcher] * (1.0 * tasks) >= temptation(watcher, level);
    const Int wanted = too_tempting(watcher, level);
    for (int good = 0; wanted && good < goods; ++good)
      if (need(watcher, wanted, good) * screen_margin > need(owner, tasks, good)) return false;
    return wanted;
  }

  bool envies(int watcher, Int level, int owner, Int tasks) const {
    return may_envy(watcher, level, owner, tasks) && forced(watcher, owner, tasks) > level;
  }

  // The lowest level at which `watcher` does not envy an owner with `tasks` tasks. Exact.
  Int forced(int watcher, int owner, Int tasks) const {
    if (tasks <= types[owner].front) return 0;
    const Int runs =
        mixed ? runs_by_sums(watcher, owner, tasks) : runs_by_ratio(watcher, owner, tasks);
    return runs > tolerance ? (runs - tolerance) * types[watcher].sharers : 0;
  }

  // The highest level of `owner`, up to `at_most`, that `watcher` at `level` does not envy. Exact.
  Int allowed(int owner, Int at_most, int watcher, Int level) const {
    Int tasks = 0, too_many = richest(owner, at_most);
    if (!envies(watcher, level, owner, too_many)) return at_most;
    if (!mixed) {
      const double estimate = temptation(watcher, level) / ratios_to(owner)[watcher];
      tasks = static_cast<Int>(std::min<double>(estimate, too_many - 1));
      const double beyond = std::min<double>(estimate * (1 + 8 * ratio_error), too_many);
      too_many = std::min(too_many, static_cast<Int>(beyond) + 1);
    }
    while (too_many - tasks > 1) {
      const Int middle = (tasks + too_many) / 2;
      (envies(watcher, level, owner, middle) ? too_many : tasks) = middle;
    }
    return std::max(tasks, types[owner].front) * types[owner].sharers;
  }

  // A float is off by at most 2^-24, or 6e-8, and a screen rounds three times.
  static constexpr double ratio_error = 2e-7, screen_margin = 1 - 2 * ratio_error;

 private:
  static constexpr double huge_ratio = 1e30;

  vector<double> lightness, totals, bulks;
  vector<float> ratios;

  double mean_need(int type, int good) const {
    const Int tasks = types[type].mixed() ? types[type].cap : 1;
    return need(type, tasks, good) / tasks;
  }

  Int runs_by_ratio(int watcher, int owner, Int tasks) const {
    const Int cap = types[watcher].cap;
    const double estimate = static_cast<double>(ratios_to(owner)[watcher]) * tasks;
    const double low = estimate * (1 - ratio_error), high = estimate * (1 + ratio_error);
    if (low >= cap) return cap;
    if (high < static_cast<Int>(low) + 1) return static_cast<Int>(low);
    const Wide up = Wide{types[watcher].weight_up} * types[owner].weight_down * tasks;
    const Wide down = Wide{types[watcher].weight_down} * types[owner].weight_up;
    Int runs = static_cast<Int>(std::min<double>(high, cap));
    for (int good = 0; good < goods; ++good) {
      const Wide held = up * demand(owner, good), each = down * demand(watcher, good);
      if (each > 0) runs = static_cast<Int>(std::min<Wide>(runs, held / each));
    }
    return runs;
  }

  Int runs_by_sums(int watcher, int owner, Int tasks) const {
    const Int up = types[watcher].weight_up * types[owner].weight_down;
    const Int down = types[watcher].weight_down * types[owner].weight_up;
    Int runs = types[watcher].cap;
    for (int good = 0; good < goods; ++good) {
      Wide held =
          types[owner].mixed() ? sum(owner, tasks)[good] : Wide{tasks} * demand(owner, good);
      if (up != down) held = held * up / down;
      if (!types[watcher].mixed()) {
        const Int each = demand(watcher, good);
        if (Wide{runs} * each > held) runs = static_cast<Int>(held / each);
      } else if (sum(watcher, runs)[good] > held) {
        runs = tasks_within(watcher, good, static_cast<Int>(held), 0, runs);
      }
    }
    return runs;
  }
};

}  // namespace envyfree
