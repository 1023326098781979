// Slurm's fair-share factor: decayed usage, ranked by Fair Tree or by the classic formula.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "priority_tables.h"

namespace admission {

class FairShare {
 public:
  FairShare(const PriorityTables& tables, Int origin)
      : p_(tables),
        updated_(origin),
        children_(p_.associations),
        part_of_shares_(p_.associations, 1),
        usage_(p_.associations),
        unsettled_(p_.associations),
        steady_rate_(p_.associations),
        steady_jobs_(p_.associations),
        total_(p_.associations),
        level_(p_.associations),
        factor_(p_.associations) {
    std::vector<double> shares_below(p_.associations);
    for (Int at = 1; at < p_.associations; ++at) {
      children_[p_.association_parent[at]].push_back(at);
      shares_below[p_.association_parent[at]] += std::max(0.0, p_.association_shares[at]);
      users_ += p_.association_is_user[at];
    }
    for (Int at = 1; at < p_.associations; ++at) {
      const double all = shares_below[p_.association_parent[at]];
      part_of_shares_[at] = all > 0 ? std::max(0.0, p_.association_shares[at]) / all : 0;
    }
  }

  // The time of the last recalculation.
  Int updated() const { return updated_; }

  // Returns what `stop` needs to know the run by.
  Int start(Int association, double rate, Int now) {
    young_.push_back({association, rate, now});
    return young_.size() - 1;
  }

  // `is_young` says that no recalculation has come since the start.
  void stop(Int association, double rate, Int now, bool is_young, Int place) {
    Int since = updated_;
    if (is_young) {
      since = young_[place].start;
      young_[place].association = kNone;
    } else {
      // Setting the last one to 0 keeps rounding from leaving a trace of use.
      steady_rate_[association] =
          --steady_jobs_[association] ? steady_rate_[association] - rate : 0;
    }
    unsettled_[association] += rate * decayed_seconds(now - since);
  }

  // Recalculates at every multiple of the period up to `now`. Returns whether there was one.
  bool advance(Int now) {
    const Int periods = (now - updated_) / p_.period;
    if (!periods) return false;
    updated_ += periods * p_.period;
    is_ranked_ = false;
    if (p_.weight_fair_share > 0) charge(periods);
    for (const Run& run : young_) {
      if (run.association == kNone) continue;
      steady_rate_[run.association] += run.rate;
      ++steady_jobs_[run.association];
    }
    young_.clear();
    return true;
  }

  // From 0 to 1, as of the last recalculation.
  double factor(Int association) {
    if (!is_ranked_ && p_.weight_fair_share > 0) rank();
    return factor_[association];
  }

 private:
  struct Run {
    Int association;
    double rate;
    Int start;
  };
  static constexpr double kEver = std::numeric_limits<double>::infinity();

  double decay(Int length) const {
    return p_.half_life ? std::exp2(-static_cast<double>(length) / p_.half_life) : 1;
  }

  double decayed_seconds(Int length) const { return length / 1e6 * decay(length); }

  // As Slurm does it, what ran in a period is decayed by the time that it ran. No job starts or
  // ends after the first of these periods, so the later ones are a geometric series.
  void charge(Int periods) {
    const Int first_end = updated_ - (periods - 1) * p_.period;
    const double once = decay(p_.period), later = decay((periods - 1) * p_.period);
    const double series = once < 1 ? (1 - later) / (1 - once) : periods - 1;
    const double whole_period = decayed_seconds(p_.period);
    for (Int at = 0; at < p_.associations; ++at) {
      const double each_period = steady_rate_[at] * whole_period;
      const double first = (usage_[at] + unsettled_[at]) * once + each_period;
      usage_[at] = first * later + each_period * series;
      unsettled_[at] = 0;
    }
    for (const Run& run : young_) {
      if (run.association == kNone) continue;
      const double seconds = decayed_seconds(first_end - run.start) * later + whole_period * series;
      usage_[run.association] += run.rate * seconds;
    }
  }

  void rank() {
    total_ = usage_;
    for (Int at = p_.associations - 1; at > 0; --at)
      total_[p_.association_parent[at]] += total_[at];
    if (p_.fair_tree) {
      unranked_ = rank_ = users_;
      walk(0, false);
    } else {
      rank_classically();
    }
    is_ranked_ = true;
  }

  // Depth first, with the sibling that has used least for its shares ahead. Ties share a rank.
  void walk(Int account, bool is_tied) {
    Ints& siblings = children_[account];
    for (Int at : siblings) level_[at] = level_of(at, total_[account]);
    const auto goes_before = [&](Int a, Int b) {
      if (level_[a] != level_[b]) return level_[a] > level_[b];
      if (p_.association_is_user[a] != p_.association_is_user[b]) {
        return p_.association_is_user[a] > p_.association_is_user[b];
      }
      return a < b;
    };
    if (!std::is_sorted(siblings.begin(), siblings.end(), goes_before)) {
      std::sort(siblings.begin(), siblings.end(), goes_before);
    }
    for (std::size_t k = 0; k < siblings.size(); ++k) {
      const Int at = siblings[k];
      if (k) is_tied = level_[at] == level_[siblings[k - 1]];
      if (!p_.association_is_user[at]) {
        walk(at, is_tied);
        continue;
      }
      if (!is_tied) rank_ = unranked_;
      factor_[at] = static_cast<double>(rank_) / users_;
      --unranked_;
    }
  }

  double level_of(Int at, double parent_usage) const {
    if (p_.association_shares[at] < 0) return kEver;
    if (part_of_shares_[at] == 0) return 0;
    return total_[at] > 0 ? part_of_shares_[at] / (total_[at] / parent_usage) : kEver;
  }

  void rank_classically() {
    std::vector<double> shares(p_.associations, 1), effective(p_.associations);
    for (Int at = 1; at < p_.associations; ++at) {
      const Int parent = p_.association_parent[at];
      const double part = p_.association_shares[at] < 0 ? 1 : part_of_shares_[at];
      const double used = total_[0] > 0 ? total_[at] / total_[0] : 0;
      shares[at] = shares[parent] * part;
      effective[at] = parent ? used + (effective[parent] - used) * part : used;
      factor_[at] = shares[at] > 0 ? std::exp2(-effective[at] / shares[at] / p_.dampening) : 0;
    }
  }

  const PriorityTables& p_;
  Int updated_;
  std::vector<Ints> children_;
  std::vector<double> part_of_shares_;
  // `unsettled_` is of the jobs that ended since the last recalculation. A job is young until its
  // first one, and then steady.
  std::vector<double> usage_, unsettled_, steady_rate_;
  Ints steady_jobs_;
  std::vector<Run> young_;
  std::vector<double> total_, level_, factor_;
  Int users_ = 0, rank_ = 0, unranked_ = 0;
  bool is_ranked_ = false;
};

}  // namespace admission
