// The linear program of a box with one variable a span: the tasks of an average member.
//
// It is solved by restarted Halpern PDHG, a first-order method, with its envy rows renewed at each
// restart. The bound comes from weak duality, so it holds however far the iteration has come.
#pragma once

#include "envy_rows.h"

namespace envyfree {

class Linear {
 public:
  EnvyRows envy;
  vector<double> best_prices;  // of the lowest bound, or else of the last close solution
  double bound = infinity;     // on the whole gain
  bool solved = false;         // as closely as pays

  static bool suits(const Problem& problem) {
    return !problem.mixed && !problem.curved && !problem.goal.keeping && problem.constraints == problem.rows;
  }

  // `start` has a level for each type.
  Linear(const Problem& whole, const Box& own_box, const vector<Int>& start,
         vector<double> first_prices)
      : envy(whole, own_box.spans),
        best_prices(first_prices),
        problem(whole),
        box(own_box),
        count(length(box.spans)),
        uses(problem.rows, vector<double>(count)),
        supply(box.slack.begin(), box.slack.end()),
        prices(std::move(first_prices)) {
    for (int at = 0; at < count; ++at) {
      const Span& span = box.spans[at];
      const double sharers = problem.types[span.type].sharers;
      lows.push_back(span.low / sharers);
      highs.push_back(span.high / sharers);
      tasks.push_back(std::clamp(start[span.type], span.low, span.high) / sharers);
      gains.push_back(problem.gain(span.type, 0, 1) * sharers);
      problem.use(span.type, 0, 1, [&](int row, Int copies) {
        uses[row][at] = copies * sharers;
        supply[row] += 1.0 * copies * span.low;
      });
    }
  }

  // Iterate until the next restart.
  void improve(Effort& effort) {
    choose_steps();
    iterate(50 + 2 * restarts, effort);
    const double own_bound = dual_bound();
    if (own_bound < bound) bound = own_bound, best_prices = prices;
    const double broken = envy.update(tasks, effort);
    // Whole numbers cost a part of a task for each type, so more precision than this is idle.
    const double mean = std::accumulate(tasks.begin(), tasks.end(), 1.0) / count;
    const double tolerance = std::min(1e-3, 0.01 / mean);
    const bool close =
        broken < tolerance && std::abs(own_bound - relaxed_gain()) < tolerance * own_bound;
    if (close) best_prices = prices;
    solved = ++restarts >= most_restarts || close;
  }

  // By span.
  vector<double> levels() const {
    vector<double> all;
    for (int at = 0; at < count; ++at)
      all.push_back(tasks[at] * problem.types[box.spans[at].type].sharers);
    return all;
  }

 private:
  static constexpr int most_restarts = 60;
  static constexpr double balance = 3;  // how far the duals move in a step, against the tasks

  const Problem& problem;
  const Box& box;
  const int count;
  vector<vector<double>> uses;
  vector<double> supply, prices, lows, highs, gains, tasks, steps, price_steps;
  int restarts = 0;

  // Pock and Chambolle's diagonal steps, with each variable scaled by about its present size.
  void choose_steps() {
    vector<double> loads(count, 1e-9);
    for (EnvyRow& row : envy.all) {
      const double typical = std::min(gains[row.watcher], gains[row.owner] / row.slope);
      // Without a ceiling, rows that cannot all be met would run away.
      const double size = std::min(row.dual, count * typical) + 0.2 * typical;
      row.step = balance * size / (tasks[row.watcher] + 1 + row.slope * (tasks[row.owner] + 1));
      loads[row.watcher] += size;
      loads[row.owner] += size * row.slope;
    }
    const double gain = relaxed_gain() + 1;
    price_steps.clear();
    for (int row = 0; row < problem.rows; ++row) {
      const double size = 0.3 * gain / problem.rows / (supply[row] + 1);
      double used = 1e-9;
      for (int at = 0; at < count; ++at) {
        used += uses[row][at] * (tasks[at] + 1);
        loads[at] += size * uses[row][at];
      }
      price_steps.push_back(balance * size / used);
    }
    steps.resize(count);
    for (int at = 0; at < count; ++at) steps[at] = (tasks[at] + 1) / loads[at] / balance;
  }

  // What one more task of each span earns at the prices, before the envy rows charge it.
  void price_tasks(vector<double>& profits) const {
    profits = gains;
    for (int row = 0; row < problem.rows; ++row) {
      const double price = prices[row], *use = uses[row].data();
      for (int at = 0; at < count; ++at) profits[at] -= price * use[at];
    }
  }

  static void charge(const EnvyRow& row, vector<double>& profits) {
    profits[row.watcher] += row.dual;
    profits[row.owner] -= row.dual * row.slope;
  }

  void iterate(int iterations, Effort& effort) {
    const vector<double> task_anchors = tasks, price_anchors = prices;
    vector<double> profits, ahead(count);
    price_tasks(profits);
    for (EnvyRow& row : envy.all) row.anchor = row.dual, charge(row, profits);
    for (int done = 1; done <= iterations; ++done) {
      // Each step is reflected, and pulled towards the anchor. The last is a plain one.
      const bool last = done == iterations;
      const double pull = 1.0 / (done + 1);
      const auto moved = [=](double from, double to, double anchor) {
        return last ? to : (1 - pull) * (2 * to - from) + pull * anchor;
      };
      for (int at = 0; at < count; ++at) {
        const double to =
            std::min(std::max(tasks[at] + steps[at] * profits[at], lows[at]), highs[at]);
        ahead[at] = 2 * to - tasks[at];
        tasks[at] = moved(tasks[at], to, task_anchors[at]);
      }
      for (int row = 0; row < problem.rows; ++row) {
        const double excess =
            std::transform_reduce(ahead.begin(), ahead.end(), uses[row].begin(), -supply[row]);
        prices[row] = moved(prices[row], std::max(prices[row] + price_steps[row] * excess, 0.0),
                            price_anchors[row]);
      }
      price_tasks(profits);
      for (EnvyRow& row : envy.all) {
        const double to =
            row.dual + row.step * (row.slope * ahead[row.owner] - ahead[row.watcher] - row.limit);
        // This is max(to, 0), with no branch to mispredict.
        row.dual = moved(row.dual, 0.5 * (to + std::abs(to)), row.anchor);
        charge(row, profits);
      }
    }
    effort.spent += Int{iterations} * (3 * length(envy.all) + count * (2 + problem.rows));
  }

  double relaxed_gain() const {
    double gain = box.gain;
    for (int at = 0; at < count; ++at) gain += gains[at] * (tasks[at] - lows[at]);
    return gain;
  }

  double dual_bound() const {
    vector<double> profits;
    price_tasks(profits);
    double total = box.gain, size = box.gain;
    for (const EnvyRow& row : envy.all) {
      assert(row.dual >= 0);
      charge(row, profits);
      total += row.dual * row.limit;
      size += row.dual * (row.limit + highs[row.watcher] + row.slope * highs[row.owner]);
    }
    for (int row = 0; row < problem.rows; ++row) {
      assert(prices[row] >= 0);
      total += prices[row] * supply[row];
      size += prices[row] *
              std::inner_product(highs.begin(), highs.end(), uses[row].begin(), supply[row]);
    }
    for (int at = 0; at < count; ++at) {
      total += std::max(profits[at] * lows[at], profits[at] * highs[at]) - gains[at] * lows[at];
      size += 2 * gains[at] * highs[at];
    }
    // A term passes through fewer roundings than this, and each is under 2^-53 of the size.
    const double roundings = 2.0 * (length(envy.all) + count + problem.rows) + 64;
    return total + size * roundings * 2.3e-16;
  }
};

}  // namespace envyfree
