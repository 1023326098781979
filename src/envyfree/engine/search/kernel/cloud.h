// Points in the space of bundles, and a quick query for those that a bundle covers.
//
// Points lie in blocks, and a query skips each block whose lowest corner it does not cover.
// That pays where the points of a block are alike, so slots should follow `by_direction`.
#pragma once

#include <array>

#include "types.h"

namespace envyfree {

class Cloud {
 public:
  static constexpr int block = 32;
  static constexpr float never = std::numeric_limits<float>::infinity();

  Cloud(int slots, int dimensions)
      : goods(dimensions),
        blocks((slots + block - 1) / block),
        points(blocks * goods * block, never),
        corners((blocks + block - 1) / block * goods * block, never) {}

  static float narrowed(double amount) { return static_cast<float>(std::min(amount, 1e38)); }

  float get(int slot, int good) const { return points[place(slot, good)]; }

  void set(int slot, int good, float amount) {
    const float before = std::exchange(points[place(slot, good)], amount);
    float& corner = corners[place(slot / block, good)];
    if (amount <= corner) {
      corner = amount;
    } else if (before == corner) {
      const float* column = &points[place(slot / block * block, good)];
      corner = *std::min_element(column, column + block);
    }
  }

  // Call visit(slot) for each point that `bundle` covers, first in the block of the slot `near`.
  // The visitor may lower the bundle. Returns the work done.
  template <class Visit>
  Int covered(const vector<float>& bundle, int near, Visit visit) const {
    Int work = 0;
    const auto search = [&](int own) {
      work += scan(&points[place(own * block, 0)], bundle, [&](int lane) {
        for (int good = 0; good < goods; ++good)
          if (bundle[good] < get(own * block + lane, good)) return;
        visit(own * block + lane);
        work += 40;
      });
    };
    const int first = std::min(near / block, blocks - 1);
    if (blocks > 0) search(first);
    for (int start = 0; start < blocks && blocks > 1; start += block) {
      const Int own = scan(&corners[place(start, 0)], bundle, [&](int lane) {
        if (start + lane != first) search(start + lane);
      });
      work += own;
    }
    return work;
  }

 private:
  int goods, blocks;
  vector<float> points, corners;

  int place(int slot, int good) const {
    return (slot / block * goods + good) * block + slot % block;
  }

  template <class Visit>
  Int scan(const float* columns, const vector<float>& bundle, Visit visit) const {
    static constexpr auto bits = [] {
      std::array<std::uint32_t, block> each{};
      for (int lane = 0; lane < block; ++lane) each[lane] = 1u << lane;
      return each;
    }();
    std::uint32_t found = ~0u;
    for (int good = 0; good < goods && found; ++good, columns += block) {
      const float amount = bundle[good];
      std::uint32_t own = 0;
#pragma GCC unroll 1
      for (int lane = 0; lane < block; ++lane)
        own |= -std::uint32_t{amount >= columns[lane]} & bits[lane];
      found &= own;
    }
    for (; found; found &= found - 1) visit(__builtin_ctz(found));
    return 6 * goods;
  }
};

// Sort items as the leaves of a k-d tree, so that those in one block of a cloud are alike.
template <class Coordinate>
void by_direction(int* first, int* last, int goods, Coordinate coordinate) {
  const int count = static_cast<int>(last - first);
  if (count <= Cloud::block / 4) return;
  std::pair<double, int> widest{-1, 0};
  for (int good = 0; good < goods; ++good) {
    double sum = 0, squares = 0;
    for (const int* item = first; item != last; ++item) {
      const double value = coordinate(*item, good);
      sum += value, squares += value * value;
    }
    widest = std::max(widest, {squares - sum * sum / count, good});
  }
  const int unit = count > Cloud::block ? Cloud::block : 1;
  int* middle = first + (count / 2 + unit - 1) / unit * unit;
  std::sort(first, last, [&, good = widest.second](int a, int b) {
    return std::pair(coordinate(a, good), a) < std::pair(coordinate(b, good), b);
  });
  by_direction(first, middle, goods, coordinate);
  by_direction(middle, last, goods, coordinate);
}

}  // namespace envyfree
