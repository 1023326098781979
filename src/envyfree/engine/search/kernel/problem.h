// The exact rule of fairness between two types.
//
// A watcher envies an owner whose tasks hold, for each unit of weight, all that the watcher would
// need to run too many. Where every type has one shape, one ratio for each pair decides that.
// Otherwise the running sums are compared good by good. Floats only screen; integers decide.
#pragma once

#include "cloud.h"

namespace envyfree {

class Problem : public Types {
 public:
  const Int tolerance;
  const Int arcs_to_try;  // in one graph; the rest are added when a cut breaks them
  const int pair_work;    // what comparing two types costs, against the use of a ratio

  const bool tabled;  // whether all ratios are stored; among many types, that is the slower way
  vector<int> order;  // of the types in a box

  Problem(Types given, Int envy, Int arcs, Int most_tabled)
      : Types(std::move(given)),
        tolerance(envy),
        arcs_to_try(arcs),
        pair_work(mixed ? 4 : 1),
        tabled(size <= most_tabled),
        order(size),
        lightness(size),
        totals(goods),
        bulks(size),
        means(size * goods),
        inverses(size * goods) {
    for (int type = 0; type < size; ++type)
      lightness[type] = static_cast<double>(types[type].weight_down) / types[type].weight_up;
    for (int good = 0; good < goods; ++good) {
      for (int type = 0; type < size; ++type) totals[good] += mean_need(type, good);
      for (int type = 0; type < size; ++type) {
        if (mean_need(type, good) == 0) continue;
        means[type * goods + good] = mean_need(type, good);
        inverses[type * goods + good] = 1 / mean_need(type, good);
        bulks[type] += mean_need(type, good) / totals[good];
      }
    }
    std::iota(order.begin(), order.end(), 0);
    if (tabled) {
      ratios.reserve(static_cast<size_t>(size) * size);
      for (int owner = 0; owner < size; ++owner)
        for (int watcher = 0; watcher < size; ++watcher)
          ratios.push_back(computed_ratio(watcher, owner));
    }
    if (size > Cloud::block) sort_by_direction();
  }

  // The paper's rho, within `ratio_error`. For a mixed type it is that of its mean task, which
  // only guides the search.
  float ratio(int watcher, int owner) const {
    return tabled ? ratios_to(owner)[watcher] : computed_ratio(watcher, owner);
  }

  const float* ratios_to(int owner) const { return &ratios[static_cast<size_t>(owner) * size]; }

  // For types of one shape: a multiple of the denominator of rho.
  double ratio_denominator(int watcher, int owner) const {
    Int held = 1, each = 0;
    for (int good = 0; good < goods; ++good)
      if (Wide{demand(owner, good)} * each < Wide{held} * demand(watcher, good))
        held = demand(owner, good), each = demand(watcher, good);
    const Type &own = types[watcher], &other = types[owner];
    return 1.0 * std::max<Int>(each / std::gcd(held, each), 1) *
           (own.weight_down / std::gcd(own.weight_down, other.weight_down)) *
           (other.weight_up / std::gcd(own.weight_up, other.weight_up));
  }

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
    if (!mixed) return ratio(watcher, owner) * (1.0 * tasks) >= temptation(watcher, level);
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
      const double estimate = temptation(watcher, level) / ratio(watcher, owner);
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

  vector<double> lightness, totals, bulks, means, inverses;
  vector<float> ratios;

  float computed_ratio(int watcher, int owner) const {
    const double *held = &means[owner * goods], *per_need = &inverses[watcher * goods];
    double least = huge_ratio;
    for (int good = 0; good < goods; ++good)
      least = std::min(least, per_need[good] > 0 ? held[good] * per_need[good] : huge_ratio);
    return static_cast<float>(least);
  }

  // A good's part of a type's bulk.
  float direction(int type, int good) const {
    const double own = means[type * goods + good];
    return own > 0 ? static_cast<float>(own / totals[good] / bulks[type]) : 0;
  }

  void sort_by_direction() {
    vector<double> stretched;
    for (int type = 0; type < size; ++type)
      for (int good = 0; good < goods; ++good)
        stretched.push_back(std::sqrt(std::sqrt(direction(type, good))));
    by_direction(order.data(), order.data() + size, goods,
                 [&](int type, int good) { return stretched[type * goods + good]; });
  }

  double mean_need(int type, int good) const {
    const Int tasks = types[type].mixed() ? types[type].cap : 1;
    return need(type, tasks, good) / tasks;
  }

  Int runs_by_ratio(int watcher, int owner, Int tasks) const {
    const Int cap = types[watcher].cap;
    const double estimate = static_cast<double>(ratio(watcher, owner)) * tasks;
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
