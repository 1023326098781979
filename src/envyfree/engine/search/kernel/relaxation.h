// The closure bound of a box.
//
// For any prices, no choice that fits beats the price of the slack plus the profit of the best
// fair choice, which is a minimum cut. Every rounding here is upwards, so the bound is a proof.
#pragma once

#include "master.h"
#include "pseudoflow.h"

namespace envyfree {

class Relaxation {
 public:
  Box box;
  Graph graph;
  Pseudoflow flow;
  vector<double> prices;    // for one copy of each scarce good, at the best bound so far
  double bound = infinity;  // on the welfare above the box's lows

  // The bound of the last cut, and the flow's units for one task.
  double cut_bound = infinity, flow_scale = 1;

  Relaxation(const Problem& whole, Box own_box, vector<double> start, int most_points,
             Effort& effort)
      : box(std::move(own_box)),
        graph(whole, box, most_points, effort),
        flow(graph.points()),
        prices(std::move(start)),
        problem(whole),
        master(whole.rows) {}

  // A narrower box takes over the graph, the flow and the best cuts of one that is not coarse.
  Relaxation(const Relaxation& outer, Box own_box, Effort& effort, vector<int> renamed = {})
      : box(std::move(own_box)),
        graph(outer.graph, outer.box, box, renamed),
        flow(outer.flow, renamed, graph.points()),
        prices(outer.prices),
        problem(outer.problem),
        master(problem.rows) {
    effort.spent += 1500 + 4 * outer.graph.points() + length(outer.graph.arcs.to);
    vector<std::pair<double, int>> ranked;
    for (int cut = 0; cut < outer.cut_count; ++cut)
      ranked.emplace_back(outer.master.regret(cut), cut);
    std::sort(ranked.begin(), ranked.end());
    ranked.resize(std::min<int>(length(ranked), 3 * (problem.rows + 1)));
    cuts.reserve((ranked.size() + 8) * box.spans.size());
    for (const auto& [regret, cut] : ranked) {
      int at = 0;
      for (const Span& span : box.spans) {
        while (outer.box.spans[at].type != span.type) ++at;
        cuts.push_back(std::clamp(outer.cut_levels(cut)[at], span.low, span.high));
      }
      record_cut(effort);
    }
  }

  // Improve the prices until the bound falls below `needed`, or it is plain that it will not.
  template <class Report>
  void tighten(double needed, Effort& effort, Report report) {
    if (bound == infinity) try_prices(prices, needed, effort);
    vector<double> trial(problem.rows), units = price_units();
    double reach = 0.004; // of the prices from the best ones, in `units`
    for (int round = 0; round < 60 + 30 * problem.rows; ++round) {
      if (bound < needed || effort.halted()) return;
      report();
      for (int row = 0; row < problem.rows; ++row) {
        const double low = std::max(0.0, prices[row] - reach * units[row]);
        master.trust(row, low * scale(row), (prices[row] + reach * units[row]) * scale(row));
      }
      const double hoped = master.solve(effort), reached = master.welfare();
      double enough = 1e-6 + 1e-9 * bound;
      if (reached >= needed) enough = std::max(enough, 0.1 * (bound - needed));
      if (master.fits() && bound - reached <= enough) break;
      const bool held_back = !master.fits() || hoped > reached + enough / 8;
      if (held_back && bound - hoped <= enough / 2) {
        reach = std::min(reach * 4, 1e9);
        continue;
      }
      for (int row = 0; row < problem.rows; ++row)
        trial[row] = std::max(0.0, master.price(row) / scale(row));
      const double before = bound;
      try_prices(trial, needed, effort);
      if (held_back && before - bound > 0.3 * (before - hoped))
        reach = std::min(reach * 2, 1e9);
      else if (cut_bound - before > 2 * (before - hoped))
        reach /= 2;
    }
    // Fixing reads the last flow, so that should be a good one.
    if (cut_bound - bound > 0.2 * (bound - needed)) try_prices(prices, needed, effort);
  }

  // Call visit(levels, share) for each part of the best mixture.
  template <class Visit>
  void mixture(Visit visit) const {
    double rest = 1;
    master.mixture([&](int cut, double share) {
      if (share > 1e-9) visit(cut_levels(cut), share);
      rest -= share;
    });
    if (rest <= 1e-9) return;
    vector<Int> lows;
    for (const Span& span : box.spans) lows.push_back(span.low);
    visit(lows.data(), rest);
  }

  vector<double> mean_levels() const {
    vector<double> mean(box.spans.size());
    mixture([&](const Int* levels, double share) {
      for (int at = 0; at < length(mean); ++at)
        mean[at] += share * (levels[at] - box.spans[at].low);
    });
    for (int at = 0; at < length(mean); ++at) {
      const Span& span = box.spans[at];
      mean[at] = span.low + std::min<double>(mean[at], span.high - span.low);
    }
    return mean;
  }

  double cost(int type, const vector<double>& at_prices) const {
    return std::inner_product(at_prices.begin(), at_prices.end(), problem.use(type), 0.0);
  }

  // About how much of the bound is due to the graph being coarse.
  double coarseness() const {
    double total = 0;
    for (int at = 0; at < length(box.spans); ++at) {
      const int type = box.spans[at].type;
      total += std::abs(problem.types[type].worth - cost(type, prices)) * (graph.step[at] - 1);
    }
    return total;
  }

 private:
  // Far above the rounding error of a sum over at most 64 goods or of a product.
  static constexpr double margin = 2e-14;

  const Problem& problem;
  Master master;
  vector<Int> cuts, weights;
  vector<double> profits, scaled_use;
  vector<int> taken;
  int cut_count = 0;

  const Int* cut_levels(int cut) const {
    return &cuts[static_cast<size_t>(cut) * box.spans.size()];
  }

  double scale(int row) const { return std::max<Int>(box.slack[row], 1); }

  // The price at which each good alone would cost a typical task all that it is worth.
  vector<double> price_units() const {
    vector<double> units(problem.rows, 1e-9);
    double worth = 0;
    for (const Span& span : box.spans) {
      const double range = span.high - span.low;
      worth += range * problem.types[span.type].worth;
      for (int row = 0; row < problem.rows; ++row)
        units[row] += range * problem.use(span.type)[row];
    }
    for (double& unit : units) unit = unit < 1 ? 1 : worth / unit;
    return units;
  }

  // Within a step, a type that profits is credited with the top level and any other the bottom.
  Int credited(int span, int points) const {
    return profits[span] > 0 ? graph.top_of(box, span, points) : graph.level_of(box, span, points);
  }

  // Weigh the points, and return the weight that every cut has for free.
  Int weigh(const vector<double>& trial) {
    const int spans = length(box.spans);
    profits.resize(spans);
    weights.resize(graph.points());
    double total = 1;
    for (int at = 0; at < spans; ++at) {
      const Span& span = box.spans[at];
      const double worth = problem.types[span.type].worth, price = cost(span.type, trial);
      profits[at] = worth - price + margin * (worth + price);
      total += std::abs(profits[at]) * (span.high - span.low);
    }
    flow_scale = std::ldexp(1.0, 59 - std::ilogb(total));
    Int free_weight = 0;
    for (int at = 0; at < spans; ++at) {
      const auto weight = [&](Int levels) {
        return static_cast<Int>(profits[at] * flow_scale * levels) + 1;
      };
      const int points = graph.first[at + 1] - graph.first[at];
      std::fill_n(&weights[graph.first[at]], points, weight(graph.step[at]));
      if (graph.step[at] == 1) continue;
      weights[graph.first[at + 1] - 1] = weight(credited(at, points) - credited(at, points - 1));
      free_weight += weight(credited(at, 0) - box.spans[at].low);
    }
    return free_weight;
  }

  void try_prices(const vector<double>& trial, double needed, Effort& effort) {
    const Int free_weight = weigh(trial);
    taken.resize(box.spans.size());
    const double slack_price =
        std::inner_product(trial.begin(), trial.end(), box.slack.begin(), 0.0);
    // Missing arcs are added for as long as that closes a fair part of the gap.
    for (double before = infinity;; before = cut_bound) {
      const Int heaviest = flow.solve(graph.arcs, weights, effort);
      for (int at = 0; at < length(taken); ++at) {
        int point = graph.first[at];
        while (point < graph.first[at + 1] && flow.chosen(point)) ++point;
        taken[at] = point - graph.first[at];
      }
      cut_bound = (slack_price + (free_weight + heaviest) / flow_scale) * (1 + margin);
      const double gap = cut_bound - needed;
      if (!graph.sparse || gap < 0 || before - cut_bound < 0.03 * gap) break;
      if (effort.halted() || !graph.mend(problem, box, taken, effort)) break;
    }
    if (cut_bound < bound) {
      bound = cut_bound;
      prices = trial;
    }
    for (int at = 0; at < length(taken); ++at) cuts.push_back(credited(at, taken[at]));
    record_cut(effort);
  }

  void record_cut(Effort& effort) {
    const Int* levels = cut_levels(cut_count++);
    scaled_use.assign(problem.rows, 0);
    double welfare = 0;
    for (int at = 0; at < length(box.spans); ++at) {
      const Span& span = box.spans[at];
      const double added = levels[at] - span.low;
      if (added == 0) continue;
      welfare += added * problem.types[span.type].worth;
      for (int row = 0; row < problem.rows; ++row)
        scaled_use[row] += added * problem.use(span.type)[row];
    }
    for (int row = 0; row < problem.rows; ++row) scaled_use[row] /= scale(row);
    master.add_cut(welfare, scaled_use);
    effort.spent += 100 + length(box.spans) * (4 + problem.rows);
  }
};

}  // namespace envyfree
