// From the relaxation's mixture to fair levels that fit.
#pragma once

#include "relaxation.h"

namespace envyfree {

class Rounding {
 public:
  vector<Int> levels;  // by span
  Int welfare;

  // Round down, lower until fair, then raise the types that give most for their price.
  Rounding(const Problem& whole, const Relaxation& relaxation, const vector<double>& mean,
           Effort& effort)
      : levels(mean.size()),
        problem(whole),
        spans(relaxation.box.spans),
        watch(whole, spans, length(spans)) {
    vector<int> order(spans.size());
    std::iota(order.begin(), order.end(), 0);
    for (int at : order) levels[at] = std::min(static_cast<Int>(mean[at] + 1e-6), spans[at].high);
    lower_to_fair(problem, spans, levels, effort);
    const vector<Int> rounded = levels;
    start_from_lows(relaxation.box);
    for (int at : order) {
      if (affordable(at, rounded[at]) < rounded[at]) {
        // The mixture did not quite fit.
        start_from_lows(relaxation.box);
        break;
      }
      raise(at, rounded[at]);
    }

    vector<double> dearness(spans.size());
    for (int at : order) {
      const int type = spans[at].type;
      dearness[at] = relaxation.cost(type, relaxation.prices) / problem.types[type].worth;
    }
    std::stable_sort(order.begin(), order.end(),
                     [&](int a, int b) { return dearness[a] < dearness[b]; });
    effort.spent += 80 * length(spans);
    for (const bool up_to_mean : {true, false}) {
      for (int pass = 0; pass < 20 && !effort.halted(); ++pass) {
        const Int before = welfare;
        for (int at : order) {
          const Int ceiling = up_to_mean ? std::ceil(mean[at] - 1e-6) : spans[at].high;
          raise(at, unenvied(at, affordable(at, std::min(ceiling, spans[at].high)), effort));
        }
        if (welfare == before) break;
      }
    }
  }

 private:
  const Problem& problem;
  const vector<Span>& spans;
  vector<Int> slack;
  Watch watch;

  void start_from_lows(const Box& box) {
    welfare = box.welfare;
    slack = box.slack;
    for (int at = 0; at < length(spans); ++at) {
      levels[at] = spans[at].low;
      watch.set(at, levels[at]);
    }
  }

  Int affordable(int at, Int level) const {
    const Int* use = problem.use(spans[at].type);
    for (int row = 0; row < problem.rows && level > levels[at]; ++row)
      if ((level - levels[at]) * use[row] > slack[row]) level = levels[at] + slack[row] / use[row];
    return level;
  }

  Int unenvied(int owner, Int level, Effort& effort) const {
    const int type = spans[owner].type;
    if (level <= levels[owner]) return level;
    effort.spent += watch.tempted(type, level, [&](int at, float) {
      if (at != owner && level > levels[owner])
        level = problem.allowed(type, level, spans[at].type, levels[at]);
    });
    return level;
  }

  void raise(int at, Int level) {
    if (level <= levels[at]) return;
    const int type = spans[at].type;
    welfare += (level - levels[at]) * problem.types[type].worth;
    for (int row = 0; row < problem.rows; ++row)
      slack[row] -= (level - levels[at]) * problem.use(type)[row];
    levels[at] = level;
    watch.set(at, level);
  }
};

}  // namespace envyfree
