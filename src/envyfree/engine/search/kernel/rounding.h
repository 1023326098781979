// From the relaxation's mixture to fair levels that fit.
#pragma once

#include "relaxation.h"

namespace envyfree {

class Rounding {
 public:
  vector<Int> levels;  // by span
  Int gain;

  // Round down, lower until fair, and fill.
  Rounding(const Problem& whole, const Relaxation& relaxation, const vector<double>& mean,
           Effort& effort)
      : Rounding(whole, relaxation.box) {
    round_down(relaxation, mean, effort);
    fill_up(mean, relaxation.prices, effort);
  }

  // Scale the levels until what they force just fits, and fill. That suits the linear program,
  // whose watchers are up to a task short.
  Rounding(const Problem& whole, const Box& box, const vector<double>& wanted,
           const vector<double>& prices, Effort& effort)
      : Rounding(whole, box) {
    scale_to_fit(box, wanted, effort);
    fill_up(wanted, prices, effort);
  }

  bool keeps_enough() const { return problem.keeps_enough(slack); }

 private:
  static constexpr int most_passes = 20;

  const Problem& problem;
  const vector<Span>& spans;
  vector<Int> slack;
  Watch watch;
  vector<int> blockers;  // by span, the watcher that last held it down

  Rounding(const Problem& whole, const Box& box)
      : levels(box.spans.size()),
        problem(whole),
        spans(box.spans),
        watch(whole, spans, length(spans)),
        blockers(spans.size(), -1) {}

  // Raise the types that give most for their price first.
  void fill_up(const vector<double>& mean, const vector<double>& prices, Effort& effort) {
    for (int at = 0; at < length(spans); ++at) watch.set(at, levels[at]);
    const vector<int> order = cheapest_first(prices);
    effort.spent += 80 * length(spans);
    fill(
        order, [&](int at) { return static_cast<Int>(std::ceil(mean[at] - 1e-6)); }, effort);
    if (problem.goal.keeping || !keeps_enough())
      fill(
          order, [&](int at) { return problem.types[spans[at].type].running; }, effort);
    fill(
        order, [&](int at) { return spans[at].high; }, effort);
  }

  void scale_to_fit(const Box& box, const vector<double>& wanted, Effort& effort) {
    vector<Int> fitting = Narrowing(box).lows;
    double fits = 0, overflows = infinity, scale = 1, last_scale = 0, last_used = 0;
    for (int tries = 0; tries < (fits > 0 ? 4 : 8); ++tries) {
      for (int at = 0; at < length(spans); ++at)
        levels[at] = std::clamp<double>(scale * wanted[at] + 1e-6, spans[at].low, spans[at].high);
      raise_to_fair(problem, spans, levels, effort);
      const double used = fullness(box);
      const bool fitted = used <= 1 && pay_for_levels(box);
      (fitted ? fits : overflows) = scale;
      if (fitted) fitting = levels;
      if (fitted && (used > 0.998 || effort.halted())) break;
      // The secant method, since use grows more slowly than the scale where types are at their
      // caps.
      const double slope =
          tries == 0 ? std::max(used, 0.5)
                     : std::clamp((used - last_used) / (scale - last_scale + 1e-12), 0.1, 2.0);
      last_scale = scale, last_used = used;
      scale += (0.999 - used) / slope;
      if (overflows == infinity) continue;
      // Use has steps, so later tries keep clear of the ends.
      const double width = overflows - fits;
      scale =
          std::clamp(scale, fits + width / 8, overflows - width * (tries < 3 ? 0 : 0.03 * tries));
    }
    levels = fitting;
    pay_for_levels(box);
  }

  // The largest part of any good's slack that the levels take.
  double fullness(const Box& box) const {
    vector<double> used(problem.rows + 1);
    for (int at = 0; at < length(spans); ++at)
      problem.use(spans[at].type, spans[at].low, levels[at],
                  [&](int row, Int copies) { used[row] += copies / (box.slack[row] + 1e-9); });
    return *std::max_element(used.begin(), used.end());
  }

  // The mean of mixed queues may use more than the mixture does. It then retreats towards the
  // levels that all parts of the mixture share, and last to the lows, which always fit.
  void round_down(const Relaxation& relaxation, const vector<double>& mean, Effort& effort) {
    vector<double> shared;
    for (const double retreat : {0.0, 0.15, 0.5, 1.0}) {
      if (retreat > 0 && shared.empty()) {
        shared = mean;
        relaxation.mixture([&](const Int* part, double) {
          for (int at = 0; at < length(spans); ++at)
            shared[at] = std::min<double>(shared[at], part[at]);
        });
      }
      for (int at = 0; at < length(spans); ++at) {
        const double level = mean[at] - (retreat > 0 ? retreat * (mean[at] - shared[at]) : 0);
        levels[at] = std::min(static_cast<Int>(level + 1e-6), spans[at].high);
      }
      lower_to_fair(problem, spans, levels, effort);
      if (pay_for_levels(relaxation.box)) return;
    }
    for (int at = 0; at < length(spans); ++at) levels[at] = spans[at].low;
    pay_for_levels(relaxation.box);
  }

  bool pay_for_levels(const Box& box) {
    gain = box.gain;
    slack = box.slack;
    for (int at = 0; at < length(spans); ++at) {
      gain += problem.gain(spans[at].type, spans[at].low, levels[at]);
      if (!problem.take(spans[at].type, spans[at].low, levels[at], slack)) return false;
    }
    return true;
  }

  vector<int> cheapest_first(const vector<double>& prices) const {
    vector<double> dearness(spans.size());
    for (int at = 0; at < length(spans); ++at) {
      const int type = spans[at].type;
      const Int level = std::min(levels[at], spans[at].high - 1);
      dearness[at] = problem.cost(type, level, level + 1, prices) /
                     std::max(problem.revenue(type, level, level + 1, prices), 1e-9);
    }
    vector<int> order(spans.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](int a, int b) { return dearness[a] < dearness[b]; });
    return order;
  }

  template <class Ceiling>
  void fill(const vector<int>& order, Ceiling ceiling, Effort& effort) {
    bool raised = true;
    for (int pass = 0; raised && pass < most_passes && !effort.halted(); ++pass) {
      raised = false;
      for (int at : order) raised |= raise(at, std::min(ceiling(at), spans[at].high), effort);
    }
  }

  // Raise a span towards `level`, as far as that fits and nobody envies it.
  bool raise(int owner, Int level, Effort& effort) {
    const int type = spans[owner].type;
    const Int before = levels[owner];
    level = problem.affordable(type, before, level, slack);
    if (level <= before) return false;
    int& blocker = blockers[owner];
    const auto yield_to = [&](int at, float) {
      if (at == owner || level <= before) return;
      const Int allowed = problem.allowed(type, level, spans[at].type, levels[at]);
      if (allowed < level) blocker = at;
      level = allowed > before ? allowed : 0;
    };
    if (blocker >= 0) {
      effort.spent += 15 * problem.pair_work;
      const Int next = problem.richest(type, before + 1);
      if (problem.envies(spans[blocker].type, levels[blocker], type, next)) return false;
      yield_to(blocker, 0);
    }
    effort.spent += watch.tempted(type, level, yield_to);
    if (level <= before) return false;
    gain += problem.gain(type, before, level);
    problem.take(type, before, level, slack);
    levels[owner] = level;
    watch.set(owner, level);
    return true;
  }
};

}  // namespace envyfree
