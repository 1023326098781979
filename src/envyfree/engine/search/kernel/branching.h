// Where to split a box.
#pragma once

#include "relaxation.h"

namespace envyfree {

struct Split {
  int span = 0;
  Int level = 0;  // one side is at this level or above, and the other below it
  double share_above = 0;
  double moves[2] = {1, 1};  // how far the mixture must move to get below, and to get above
};

// Prefers the split that moves the mixture most on both sides, counting all that it forces, and
// learns how far the bound falls for such a move of each type.
class Brancher {
 public:
  explicit Brancher(int types) : records(2 * types) {}

  Split choose(const Problem& problem, const Relaxation& relaxation, const vector<double>& mean,
               Effort& effort) const {
    const vector<Span>& spans = relaxation.box.spans;
    vector<Int> levels;
    vector<double> shares;
    relaxation.mixture([&](const Int* part, double share) {
      levels.insert(levels.end(), part, part + spans.size());
      shares.push_back(share);
    });
    const auto level_in = [&](int part, int at) { return levels[part * spans.size() + at]; };
    struct Mixed {
      int span;
      Int low, high;
      double cost;
    };
    vector<Mixed> mixed;
    for (int at = 0; at < length(spans); ++at) {
      Mixed range{at, level_in(0, at), level_in(0, at), 0};
      for (int part = 1; part < length(shares); ++part) {
        range.low = std::min(range.low, level_in(part, at));
        range.high = std::max(range.high, level_in(part, at));
      }
      range.cost = relaxation.mean_cost(spans[at]) + 1e-3;
      if (range.low < range.high) mixed.push_back(range);
    }

    Split best = widest(spans, mean);
    double best_score = -1;
    const int stride = 1 + length(mixed) / 200;
    for (int index = 0; index < length(mixed); index += stride) {
      const Mixed& candidate = mixed[index];
      const int type = spans[candidate.span].type;
      const Int level =
          std::clamp<Int>(std::floor(mean[candidate.span]) + 1, candidate.low + 1, candidate.high);
      Split split{candidate.span, level, 0, {0, 0}};
      for (const Mixed& other : mixed) {
        const int other_type = spans[other.span].type;
        const bool same = other.span == candidate.span;
        const Int floor =
            same ? level : problem.forced(other_type, type, problem.richest(type, level));
        const Int ceiling =
            same ? level - 1 : problem.allowed(other_type, other.high, type, level - 1);
        if (floor <= other.low && ceiling >= other.high) continue;
        for (int part = 0; part < length(shares); ++part) {
          const Int own = level_in(part, other.span);
          split.moves[0] += shares[part] * other.cost * std::max<Int>(own - ceiling, 0);
          split.moves[1] += shares[part] * other.cost * std::max<Int>(floor - own, 0);
          if (same && own >= level) split.share_above += shares[part];
        }
      }
      effort.spent += 12 * problem.pair_work * length(mixed);
      const double score = rate(type, 0) * split.moves[0] * rate(type, 1) * split.moves[1];
      if (score > best_score) best = split, best_score = score;
    }
    return best;
  }

  void learn(int type, bool above, double move, double fall) {
    for (Record* record : {&records[2 * type + above], &overall}) {
      record->count = std::min(record->count + 1, memory);
      record->rate += (std::max(fall, 0.0) / std::max(move, 1e-6) - record->rate) / record->count;
    }
  }

 private:
  static constexpr double memory = 50;  // splits, after which older ones fade

  struct Record {
    double rate = 0, count = 0;
  };

  vector<Record> records;
  Record overall;

  double rate(int type, bool above) const {
    const Record& record = records[2 * type + above];
    return (record.rate * record.count + overall.rate * 2) / (record.count + 2) + 1e-9;
  }

  static Split widest(const vector<Span>& spans, const vector<double>& mean) {
    const auto narrower = [](const Span& a, const Span& b) {
      return a.high - a.low < b.high - b.low;
    };
    const int at = std::max_element(spans.begin(), spans.end(), narrower) - spans.begin();
    const Int level = (spans[at].low + spans[at].high + 1) / 2;
    return {at, level, mean[at] >= level ? 1.0 : 0.0};
  }
};

}  // namespace envyfree
