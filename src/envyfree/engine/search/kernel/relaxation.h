// The Lagrangian bound of a box, by column generation over maximum closures.
//
// For any prices, no choice that fits beats the price of the slack plus the profit of the best
// fair choice, which is a minimum cut. Every rounding here is upwards, so the bound is a proof.
#pragma once

#include "master.h"
#include "profits.h"
#include "pseudoflow.h"

namespace envyfree {

class Relaxation {
 public:
  Box box;
  Graph graph;
  Pseudoflow flow;
  vector<double> prices;    // for one unit of each constraint, at the best bound so far
  double bound = infinity;  // on the gain above the box's lows

  // Those of the last cut.
  double cut_bound = infinity;
  Profits profits;

  Relaxation(const Problem& whole, Box own_box, vector<double> start, int most_points,
             Pairs& known_pairs, Effort& effort)
      : box(std::move(own_box)),
        graph(whole, box, most_points, known_pairs, effort),
        flow(graph),
        prices(std::move(start)),
        problem(whole),
        known(known_pairs),
        master(scaled_limits()) {}

  // A narrower box takes over the graph, the flow and the best cuts of one that is not coarse.
  Relaxation(const Relaxation& outer, Box own_box, Pairs& known_pairs, Effort& effort,
             vector<int> renamed = {})
      : box(std::move(own_box)),
        graph(outer.graph, outer.box, box, renamed),
        flow(outer.flow, renamed, graph.points()),
        prices(outer.prices),
        problem(outer.problem),
        known(known_pairs),
        master(scaled_limits()) {
    effort.spent += 1500 + 4 * outer.graph.points() + length(outer.graph.arcs.to);
    vector<std::pair<double, int>> ranked;
    for (int cut = 0; cut < outer.cut_count; ++cut)
      ranked.emplace_back(outer.master.regret(cut), cut);
    std::sort(ranked.begin(), ranked.end());
    ranked.resize(std::min<int>(length(ranked), 3 * (problem.constraints + 1)));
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
  // They are good enough once the bound can fall by only the part `own_tolerance` of its excess.
  template <class Report>
  void tighten(double needed, double own_tolerance, Effort& effort, Report report) {
    tolerance = own_tolerance;
    if (bound == infinity) try_prices(prices, needed, effort, report);
    vector<double> trial(problem.constraints), units = price_units();
    double reach = 0.004;  // of the prices from the best ones, in `units`
    for (int round = 0; round < 60 + 30 * problem.constraints; ++round) {
      if (bound < needed || effort.halted()) return;
      for (int row = 0; row < problem.constraints; ++row) {
        const double low = std::max(0.0, prices[row] - reach * units[row]);
        master.trust(row, low * scale(row), (prices[row] + reach * units[row]) * scale(row));
      }
      const double hoped = master.solve(effort), reached = master.mixed_gain();
      double enough = 1e-6 + 1e-9 * bound;
      if (reached >= needed) enough = std::max(enough, tolerance * (bound - needed));
      if (master.fits() && bound - reached <= enough) break;
      const bool held_back = !master.fits() || hoped > reached + enough / 8;
      if (held_back && bound - hoped <= enough / 2) {
        reach = std::min(reach * 4, 1e9);
        continue;
      }
      for (int row = 0; row < problem.constraints; ++row)
        trial[row] = std::max(0.0, master.price(row) / scale(row));
      const double before = bound;
      try_prices(trial, needed, effort, report);
      if (held_back && before - bound > 0.3 * (before - hoped))
        reach = std::min(reach * 2, 1e9);
      else if (cut_bound - before > 2 * (before - hoped))
        reach /= 2;
    }
    // Fixing reads the last flow, so that should be a good one.
    if (cut_bound - bound > 0.2 * (bound - needed)) try_prices(prices, needed, effort, report);
  }

  // Leave the flow that proves `bound`.
  void flow_at_best_prices(double needed, Effort& effort) {
    if (cut_bound > bound) try_prices(prices, needed, effort, [] {});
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

  // The price of an average level of a span.
  double mean_cost(const Span& span) const {
    return problem.cost(span.type, span.low, span.high, prices) / (span.high - span.low);
  }

  // About how much of the bound is due to the graph being coarse.
  double coarseness() const {
    double total = 0;
    for (int at = 0; at < length(box.spans); ++at) {
      const Int top = graph.top_of(box, at, taken[at]);
      total += profits.spread(at, top - graph.step[at] + 1, top);
    }
    return total;
  }

 private:
  const Problem& problem;
  Pairs& known;
  Master master;
  vector<Int> cuts, weights;
  vector<double> scaled_use;
  vector<int> taken;
  double tolerance = 0;
  int cut_count = 0;

  const Int* cut_levels(int cut) const {
    return &cuts[static_cast<size_t>(cut) * box.spans.size()];
  }

  double scale(int row) const { return std::max<Int>(std::abs(box.slack[row]), 1); }

  vector<double> scaled_limits() const {
    vector<double> limits(problem.rows, 1);
    if (problem.constraints > problem.rows)
      limits.push_back(box.slack.back() / scale(problem.rows));
    return limits;
  }

  // Add what these levels take of each constraint to `totals`, and return their gain.
  double tally(int type, Int from, Int to, vector<double>& totals) const {
    problem.use(type, from, to, [&](int row, Int copies) { totals[row] += copies; });
    if (problem.constraints > problem.rows) totals.back() -= problem.kept(type, from, to);
    return problem.gain(type, from, to);
  }

  // The price at which each constraint alone would weigh as much as a typical task is worth.
  vector<double> price_units() const {
    vector<double> units(problem.constraints);
    double gain = 0;
    for (const Span& span : box.spans) gain += tally(span.type, span.low, span.high, units);
    for (double& unit : units) unit = unit == 0 ? 1 : std::max(gain, 1.0) / std::abs(unit);
    return units;
  }

  // Of the levels that share a point, a type is credited with the most profitable.
  Int credited(int span, int points) const {
    const Int lowest = graph.level_of(box, span, points);
    if (graph.step[span] == 1) return lowest;
    return profits.most_profitable(span, lowest, graph.top_of(box, span, points));
  }

  // Weigh the points, and return the weight that every cut has for free.
  Int weigh(const vector<double>& trial, Effort& effort) {
    profits.set(problem, box, trial, effort);
    weights.resize(graph.points());
    Int free_weight = 0;
    for (int at = 0; at < length(box.spans); ++at) {
      Int* weight = &weights[graph.first[at]];
      const int points = graph.first[at + 1] - graph.first[at];
      Int before = credited(at, 0);
      if (graph.step[at] > 1) free_weight += profits.between(at, box.spans[at].low, before);
      int done = 0;
      if (profits.is_even(at)) {
        done = points - 1;
        std::fill_n(weight, done, profits.between(at, before, before + graph.step[at]));
        before += done * graph.step[at];
      }
      for (; done < points; ++done) {
        const Int level = credited(at, done + 1);
        weight[done] = profits.between(at, std::exchange(before, level), level);
      }
    }
    return free_weight;
  }

  template <class Report>
  void try_prices(const vector<double>& trial, double needed, Effort& effort, Report report) {
    const Int free_weight = weigh(trial, effort);
    const double margin = Profits::margin(problem);
    taken.resize(box.spans.size());
    double slack_price = 0;
    for (int row = 0; row < problem.constraints; ++row) {
      assert(trial[row] >= 0);
      slack_price += trial[row] * (box.slack[row] + margin * std::abs(box.slack[row]));
    }
    // Missing arcs are added for as long as that closes a fair part of the gap.
    for (double before = infinity;; before = cut_bound) {
      const Int heaviest = flow.solve(graph.arcs, weights, effort);
      for (int at = 0; at < length(taken); ++at) {
        int point = graph.first[at];
        while (point < graph.first[at + 1] && flow.chosen(point)) ++point;
        taken[at] = point - graph.first[at];
      }
      cut_bound = slack_price + (free_weight + heaviest) / profits.scale * (1 + margin);
      if (cut_bound < bound) bound = cut_bound, prices = trial, report();
      const double gap = cut_bound - needed;
      if (!graph.sparse || gap < 0 || before - cut_bound < 0.3 * tolerance * gap) break;
      if (effort.halted() || !graph.mend(problem, box, taken, known, effort)) break;
    }
    for (int at = 0; at < length(taken); ++at) cuts.push_back(credited(at, taken[at]));
    record_cut(effort);
  }

  void record_cut(Effort& effort) {
    const Int* levels = cut_levels(cut_count++);
    scaled_use.assign(problem.constraints, 0);
    double gain = 0;
    for (int at = 0; at < length(box.spans); ++at) {
      const Span& span = box.spans[at];
      if (levels[at] > span.low) gain += tally(span.type, span.low, levels[at], scaled_use);
    }
    for (int row = 0; row < problem.constraints; ++row) scaled_use[row] /= scale(row);
    master.add_cut(gain, scaled_use);
    effort.spent += 100 + length(box.spans) * (4 + problem.constraints);
  }
};

}  // namespace envyfree
