// The best mixture of known cuts that fits: a linear program with one row for each constraint.
//
// Its duals are the next prices to try. It only guides the search; no bound rests on it.
#pragma once

#include "effort.h"

namespace envyfree {

// Each row is scaled to a limit of 1, 0 or -1, and the last says that shares add up to 1.
// Leaving a good unused earns its lowest price, and more of it can be bought at its highest.
// That keeps the duals within a trusted range.
class Master {
 public:
  explicit Master(vector<double> own_limits)
      : rows(length(own_limits) + 1), limits(std::move(own_limits)), duals(rows), direction(rows) {
    const int goods = rows - 1;
    limits.push_back(1);
    entries.assign(first_cut() * rows, 0);
    gains.assign(first_cut(), 0);
    for (int row = 0; row < rows; ++row) entries[row * rows + row] = 1;
    for (int row = 0; row < goods; ++row) entries[(rows + row) * rows + row] = -1;
    restart();
  }

  void add_cut(double cut_gain, const vector<double>& use) {
    gains.push_back(cut_gain);
    entries.insert(entries.end(), use.begin(), use.end());
    entries.push_back(1);
  }

  void trust(int good, double lowest_price, double highest_price) {
    gains[good] = lowest_price;
    gains[rows + good] = -highest_price;
  }

  // Primal simplex from the last basis, which new cuts and new prices leave feasible.
  double solve(Effort& effort) {
    if (pivots > 50 * rows) restart();
    for (int step = 0; step < 50 * rows; ++step) {
      const int entering = best_column();
      effort.spent += (length(gains) + 4 * rows) * (rows + 4);
      if (entering < 0 || !pivot(entering)) break;
    }
    return std::inner_product(duals.begin(), duals.end(), limits.begin(), 0.0);
  }

  double price(int good) const { return duals[good]; }

  bool fits() const {
    for (int row = 0; row < rows; ++row)
      if (basis[row] >= rows && basis[row] < first_cut() && shares[row] > 1e-9) return false;
    return true;
  }

  // Call visit(cut, share) for each cut in the mixture. The rest of it is the empty cut.
  template <class Visit>
  void mixture(Visit visit) const {
    for (int row = 0; row < rows; ++row)
      if (basis[row] >= first_cut()) visit(basis[row] - first_cut(), std::max(shares[row], 0.0));
  }

  double mixed_gain() const {
    double total = 0;
    mixture([&](int cut, double share) { total += share * gains[first_cut() + cut]; });
    return total;
  }

  // How much worse than the mixture a cut is, at the mixture's prices.
  double regret(int cut) const { return -reduced_gain(first_cut() + cut); }

 private:
  int rows, pivots = 0;
  vector<double> limits, entries, gains, inverse, shares, duals, direction;
  vector<int> basis;

  int first_cut() const { return 2 * rows - 1; }

  void restart() {
    pivots = 0;
    inverse.assign(entries.begin(), entries.begin() + rows * rows);
    shares = limits;
    basis.resize(rows);
    std::iota(basis.begin(), basis.end(), 0);
    // The empty cut breaks a negative limit, so that row starts by buying.
    for (int row = 0; row < rows; ++row) {
      if (limits[row] >= 0) continue;
      basis[row] += rows;
      shares[row] = -limits[row];
      inverse[row * rows + row] = -1;
    }
  }

  double reduced_gain(int column) const {
    double gain = gains[column];
    for (int row = 0; row < rows; ++row) gain -= duals[row] * entries[column * rows + row];
    return gain;
  }

  int best_column() {
    std::fill(duals.begin(), duals.end(), 0);
    double size = 1;
    for (int row = 0; row < rows; ++row) {
      const double gain = gains[basis[row]];
      size += std::abs(gain);
      for (int j = 0; j < rows; ++j) duals[j] += gain * inverse[row * rows + j];
    }
    int best = -1;
    double best_gain = 1e-11 * size;
    for (int column = 0; column < length(gains); ++column) {
      const double gain = reduced_gain(column);
      if (gain <= best_gain || std::count(basis.begin(), basis.end(), column)) continue;
      best = column;
      best_gain = gain;
    }
    return best;
  }

  bool pivot(int entering) {
    int leaving = -1;
    double shortest = infinity;
    for (int row = 0; row < rows; ++row) {
      const double* column = &entries[entering * rows];
      direction[row] = std::inner_product(column, column + rows, &inverse[row * rows], 0.0);
      if (direction[row] < 1e-9) continue;
      // The small offset prefers large pivots among ties.
      const double distance = (std::max(shares[row], 0.0) + 1e-13) / direction[row];
      if (distance < shortest) shortest = distance, leaving = row;
    }
    if (leaving < 0) return false;
    double* pivot_row = &inverse[leaving * rows];
    for (int j = 0; j < rows; ++j) pivot_row[j] /= direction[leaving];
    shares[leaving] = std::max(shares[leaving], 0.0) / direction[leaving];
    for (int row = 0; row < rows; ++row) {
      if (row == leaving) continue;
      for (int j = 0; j < rows; ++j) inverse[row * rows + j] -= direction[row] * pivot_row[j];
      shares[row] -= direction[row] * shares[leaving];
    }
    basis[leaving] = entering;
    ++pivots;
    return true;
  }
};

}  // namespace envyfree
