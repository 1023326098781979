// What the levels of a box earn at given prices, in the integers of the flow.
//
// Every rounding is upwards, so no choice earns more than it is credited with here.
#pragma once

#include "box.h"

namespace envyfree {

class Profits {
 public:
  double scale = 1;  // the flow's units for one unit of gain

  // A sum of n terms is off by under n times 2^-53 of their size. This allows for twice that.
  static double margin(const Problem& problem) { return 2.3e-16 * (problem.rows + 64); }

  void set(const Problem& problem, const Box& box, const vector<double>& prices, Effort& effort) {
    const double error = margin(problem);
    const auto profit = [&](int type, Int level) {
      const double revenue = problem.revenue(type, level, level + 1, prices);
      const double cost = problem.cost(type, level, level + 1, prices);
      return revenue - cost + error * (revenue + cost);
    };
    curves.resize(box.spans.size());
    steps.clear();
    double size = 1;
    for (int at = 0; at < length(curves); ++at) {
      const auto [type, low, high] = box.spans[at];
      Curve& curve = curves[at];
      if (problem.types[type].mixed() || problem.types[type].curved()) {
        curve = {0, 0, low, length(steps)};
        steps.push_back(0);
        for (Int level = low; level < high; ++level)
          size += std::abs(steps.emplace_back(profit(type, level)));
        continue;
      }
      const Int knee = std::clamp(problem.types[type].running, low, high);
      const double late = profit(type, high - 1);
      curve = {low < knee && knee < high ? profit(type, low) : late, late, knee, -1};
      size += std::abs(curve.early) * (knee - low) + std::abs(late) * (high - knee);
    }
    // All weights together then stay below 2^61.
    scale = std::ldexp(1.0, 59 - std::ilogb(size));
    sums.resize(steps.size());
    Int total = 0;
    for (int step = 0; step < length(steps); ++step) sums[step] = total += rounded_up(steps[step]);
    effort.spent += (6 + 2 * problem.rows) * length(steps);
  }

  // Whether every level of a span earns the same.
  bool is_even(int span) const {
    return curves[span].first < 0 && curves[span].early == curves[span].late;
  }

  Int between(int span, Int from, Int to) const {
    const auto& [early, late, knee, first] = curves[span];
    if (first >= 0) return sums[first + to - knee] - sums[first + from - knee];
    if (early == late) return rounded_up(late * (to - from));
    return rounded_up(early * (std::min(to, knee) - std::min(from, knee))) +
           rounded_up(late * (std::max(to, knee) - std::max(from, knee)));
  }

  Int most_profitable(int span, Int lowest, Int highest) const {
    const auto& [early, late, knee, first] = curves[span];
    if (first < 0)
      return late > 0 ? highest : early > 0 ? std::clamp(knee, lowest, highest) : lowest;
    const Int* start = &sums[first + lowest - knee];
    return lowest + (std::max_element(start, start + (highest - lowest) + 1) - start);
  }

  // The most and the least profitable of these levels differ by this much gain.
  double spread(int span, Int lowest, Int highest) const {
    const Curve& curve = curves[span];
    if (curve.first < 0)
      return std::abs(lowest < curve.knee ? curve.early : curve.late) * (highest - lowest);
    const Int* start = &sums[curve.first + lowest - curve.knee];
    const auto [least, most] = std::minmax_element(start, start + (highest - lowest) + 1);
    return (*most - *least) / scale;
  }

 private:
  // Tasks of one shape earn `early` a level while they are running ones, up to the `knee`, and
  // `late` after it. Other types have running sums instead: sums[first] is for the level `knee`.
  struct Curve {
    double early, late;
    Int knee;
    int first;
  };

  vector<Curve> curves;
  vector<double> steps;
  vector<Int> sums;

  Int rounded_up(double profit) const { return static_cast<Int>(profit * scale) + 1; }
};

}  // namespace envyfree
