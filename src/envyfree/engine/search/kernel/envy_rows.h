// The rows of the linear program that stand for envy. Only those that matter are kept.
#pragma once

#include "box.h"
#include "pairs.h"

namespace envyfree {

// slope * tasks[owner] - tasks[watcher] <= limit, for the average members of two spans.
struct EnvyRow {
  int watcher, owner;
  double slope, limit;
  double dual = 0, anchor = 0, step = 0;
  int idle = 0;  // the updates since it last mattered
};

class EnvyRows {
 public:
  vector<EnvyRow> all;

  EnvyRows(const Problem& whole, const vector<Span>& own_spans)
      : problem(whole), spans(own_spans), leeway(problem.tolerance + 1.0) {
    // Spans that stand close together point the same way, and hold each other most tightly.
    for (int at = 0; at < length(spans); ++at)
      for (int other = at + 1; other < std::min(length(spans), at + 4); ++other)
        add(at, other), add(other, at);
  }

  // Drop rows that have long been slack, and add the worst one of each owner and each watcher.
  // Returns the part of its tasks by which an owner breaks its worst row, on average.
  double update(const vector<double>& tasks, Effort& effort) {
    for (EnvyRow& row : all) {
      const bool near = row.slope * tasks[row.owner] > 0.98 * (tasks[row.watcher] + row.limit);
      row.idle = row.dual > 0 || near ? 0 : row.idle + 1;
    }
    const auto is_stale = [](const EnvyRow& row) { return row.idle > 2; };
    all.erase(std::remove_if(all.begin(), all.end(), is_stale), all.end());
    const double broken = add_worst(true, tasks, effort);
    add_worst(false, tasks, effort);
    // This order keeps rows that write to one span apart, and the older of two equal rows first.
    const auto key = [](const EnvyRow& row) {
      return std::pair(row.owner + row.watcher, row.watcher);
    };
    std::stable_sort(all.begin(), all.end(),
                     [&](const auto& a, const auto& b) { return key(a) < key(b); });
    const auto same = [&](const EnvyRow& a, const EnvyRow& b) { return key(a) == key(b); };
    all.erase(std::unique(all.begin(), all.end(), same), all.end());
    effort.spent += 60 * length(all);
    return broken;
  }

  Pairs pairs() const {
    Pairs found(problem.size);
    for (const EnvyRow& row : all) found.add(spans[row.watcher].type, spans[row.owner].type);
    return found;
  }

 private:
  const Problem& problem;
  const vector<Span>& spans;
  const double leeway;

  const Type& type_at(int at) const { return problem.types[spans[at].type]; }
  double most_tasks(int at) const { return 1.0 * spans[at].high / type_at(at).sharers; }

  // Rho rounded down, or less where a cap within reach can end the watcher's envy.
  double slope(int watcher, int owner) const {
    if (type_at(owner).front > 0) return 0;
    const double cap = type_at(watcher).cap;
    double ratio = problem.ratio(spans[watcher].type, spans[owner].type);
    if (cap <= most_tasks(watcher) + problem.tolerance)
      ratio = std::min(ratio, (cap + 1) / (most_tasks(owner) + 1));
    return ratio * Problem::screen_margin;
  }

  void add(int watcher, int owner) {
    const double own = slope(watcher, owner);
    if (own == 0) return;
    // Rho times a count falls short of the next whole number by 1 / its denominator or more.
    const double shortfall = 1 / problem.ratio_denominator(spans[watcher].type, spans[owner].type);
    all.push_back(
        {watcher, owner, own, leeway - std::min(own, shortfall) * Problem::screen_margin});
  }

  // An owner's bundle covers those that its watchers want. Negated, it is the other way round.
  double add_worst(bool of_owners, const vector<double>& tasks, Effort& effort) {
    const auto amount = [&](int at, bool as_owner, int good, double times) {
      const double need = problem.need(spans[at].type, 1, good) * times;
      const float own = Cloud::narrowed(need * (tasks[at] + (as_owner ? 0 : leeway)));
      return of_owners ? own : -own;
    };
    const auto content = [&](int at) { return tasks[at] + problem.tolerance >= type_at(at).cap; };
    Cloud others(length(spans), problem.goods);
    for (int at = 0; at < length(spans); ++at)
      for (int good = 0; good < problem.goods && !(of_owners && content(at)); ++good)
        others.set(at, good, amount(at, !of_owners, good, 1));
    vector<float> bundle(problem.goods);
    double broken = 0;
    for (int at = 0; at < length(spans); ++at) {
      if (!of_owners && content(at)) continue;
      double worst = 1 + 1e-5;
      int found = -1;
      const auto ask_for_worse = [&] {
        for (int good = 0; good < problem.goods; ++good)
          bundle[good] = amount(at, of_owners, good, of_owners ? 1 / worst : worst);
      };
      ask_for_worse();
      effort.spent += others.covered(bundle, at, [&](int other) {
        const int owner = of_owners ? at : other, watcher = of_owners ? other : at;
        const double excess = slope(watcher, owner) * tasks[owner] / (tasks[watcher] + leeway);
        if (excess > worst) worst = excess, found = other, ask_for_worse();
      });
      if (found < 0) continue;
      of_owners ? add(found, at) : add(at, found);
      broken += 1 - 1 / worst;
    }
    return broken / length(spans);
  }
};

}  // namespace envyfree
