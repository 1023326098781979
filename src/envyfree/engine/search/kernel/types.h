// The merged types: what each level of one uses, keeps and gains.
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
  Int value;    // of one task, where all are alike
  Int running;  // the levels that are running already
  Int front;    // the tasks of a member that may be envied
  Int table;    // the first row of its running sums, or -1 if all its tasks are alike
  Int curve;    // where its gain at each level starts, or -1 if its tasks' values are the gain

  bool mixed() const { return table >= 0; }
  bool curved() const { return curve >= 0; }
};

// The search maximises a gain: first the kept tasks, and then the welfare among the choices that
// keep enough. That condition is one more constraint after the goods, which a kept task relaxes.
struct Goal {
  bool keeping;
  Int least_kept;
};

class Types {
 public:
  const vector<Type> types;
  const vector<Int> supply;  // of the goods that can run out, which come first in a demand
  const Goal goal;
  const int size, rows, goods;
  const int constraints;  // the rows, and then the one on kept tasks if there is one
  const bool mixed, curved;

  // `all_sums` has, for each count of each mixed type, what its tasks need and then their value.
  // `all_curves` has, for each curved type, its gain at each level. That never falls.
  Types(vector<Type> all_types, vector<Int> all_demands, vector<Int> all_sums,
        vector<Int> all_curves, vector<Int> scarce_supply, Goal own_goal)
      : types(std::move(all_types)),
        supply(std::move(scarce_supply)),
        goal(own_goal),
        size(length(types)),
        rows(length(supply)),
        goods(length(all_demands) / size),
        constraints(rows + (goal.least_kept > 0)),
        mixed(!all_sums.empty()),
        curved(!all_curves.empty()),
        demands(std::move(all_demands)),
        sums(std::move(all_sums)),
        curves(std::move(all_curves)),
        uses(size * rows) {
    // A level that cannot fit is never used, so its exact size does not matter.
    for (int type = 0; type < size; ++type)
      for (int row = 0; row < rows; ++row)
        uses[type * rows + row] = static_cast<Int>(
            std::min<Wide>(Wide{types[type].worth} * demand(type, row), supply[row] + 1));
  }

  Int richest(int type, Int level) const {
    const Int sharers = types[type].sharers;
    return sharers == 1 ? level : (level + sharers - 1) / sharers;
  }

  Int kept(int type, Int from, Int to) const {
    const Type& own = types[type];
    return own.worth * (std::min(to, own.running) - std::min(from, own.running));
  }

  Int gain(int type, Int from, Int to) const {
    const Type& own = types[type];
    if (goal.keeping) return kept(type, from, to);
    if (own.curved()) return curves[own.curve + to] - curves[own.curve + from];
    if (own.mixed()) return own.worth * (sum(type, to)[goods] - sum(type, from)[goods]);
    return own.worth * own.value * (to - from);
  }

  // Call visit(row, copies) with what these levels take of each scarce good.
  template <class Visit>
  void use(int type, Int from, Int to, Visit visit) const {
    if (types[type].mixed()) {
      const Int *before = sum(type, from), *after = sum(type, to), worth = types[type].worth;
      for (int row = 0; row < rows; ++row) visit(row, worth * (after[row] - before[row]));
    } else {
      const Int* each = uses.data() + type * rows;
      for (int row = 0; row < rows; ++row) visit(row, (to - from) * each[row]);
    }
  }

  double cost(int type, Int from, Int to, const vector<double>& prices) const {
    double total = 0;
    use(type, from, to, [&](int row, Int copies) { total += prices[row] * copies; });
    return total;
  }

  // The gain of these levels, with the price that the kept tasks among them earn.
  double revenue(int type, Int from, Int to, const vector<double>& prices) const {
    return gain(type, from, to) + (constraints > rows ? prices[rows] * kept(type, from, to) : 0);
  }

  // What no levels at all leave of each constraint.
  vector<Int> whole_slack() const {
    vector<Int> slack = supply;
    if (constraints > rows) slack.push_back(-goal.least_kept);
    return slack;
  }

  // Take these levels out of `slack`. Returns whether the goods still suffice.
  bool take(int type, Int from, Int to, vector<Int>& slack) const {
    bool fits = true;
    use(type, from, to, [&](int row, Int copies) { fits &= (slack[row] -= copies) >= 0; });
    if (constraints > rows) slack[rows] += kept(type, from, to);
    return fits;
  }

  bool keeps_enough(const vector<Int>& slack) const {
    return constraints == rows || slack[rows] >= 0;
  }

  // The highest level up to `to` that `slack` can pay for.
  Int affordable(int type, Int from, Int to, const vector<Int>& slack) const {
    const Type& own = types[type];
    for (int row = 0; row < rows && to > from; ++row) {
      if (own.mixed()) {
        const Int held = sum(type, from)[row];
        if (own.worth * (sum(type, to)[row] - held) > slack[row])
          to = tasks_within(type, row, held + slack[row] / own.worth, from, to);
      } else if (const Int each = uses[type * rows + row]; (to - from) * each > slack[row]) {
        to = from + slack[row] / each;
      }
    }
    return to;
  }

  // Every gain is a multiple of this.
  Int grain() const {
    if (curved) return 1;
    Int divisor = 0;
    for (int type = 0; type < size; ++type) {
      const Int levels = types[type].mixed() ? types[type].cap : 1;
      for (Int level = 0; level < levels && divisor != 1; ++level)
        divisor = std::gcd(divisor, gain(type, level, level + 1));
    }
    return std::max<Int>(divisor, 1);
  }

 protected:
  Int demand(int type, int good) const { return demands[type * goods + good]; }

  const Int* sum(int type, Int tasks) const {
    assert(types[type].mixed() && 0 <= tasks && tasks <= types[type].cap);
    return &sums[(types[type].table + tasks) * (goods + 1)];
  }

  // The most tasks of a mixed type that `copies` of a good suffice for: `enough` or more, and
  // fewer than `too_many`.
  Int tasks_within(int type, int good, Int copies, Int enough, Int too_many) const {
    const Int* column = sum(type, 0) + good;
    for (Int width = too_many - enough; width > 1; width -= width / 2)
      enough += column[(enough + width / 2) * (goods + 1)] <= copies ? width / 2 : 0;
    return enough;
  }

 private:
  vector<Int> demands, sums, curves, uses;
};

}  // namespace envyfree
