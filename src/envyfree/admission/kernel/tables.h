// What Python hands over for one run. admission/running.py declares the same fields.
#pragma once

#include <cstdint>
#include <vector>

namespace admission {

using Int = std::int64_t;
using Index = std::int32_t;
using Ints = std::vector<Int>;

constexpr Int kNone = -1;
constexpr Int kEndless = Int{1} << 61;

enum Reclaim : Int { kNever, kLowerPriority, kAny };

// A cell is one good in one place. A lane is the jobs that are charged alike, and each of its
// routes is one way to run them. A kind is the jobs of one lane, size and priority.
struct Tables {
  Int goods, places, limits, queues, lanes, kinds, jobs, periods, fair, opening;
  // For each period, from its start until the next one's.
  const Int *period_start, *limit, *share, *borrow, *lend;
  const Int *parent, *reclaim, *in_order, *avoids_borrowing, *preempts_within, *preempts_to_borrow,
      *prefers_preempting;
  const double *weight;
  const Int *lane_queue, *lane_routes, *route_limits, *limit_list, *route_place;
  const Int
      *limit_binds;  // beside `limit_list`; 0 where a route counts towards a limit, and may pass it
  const Int *kind_lane, *kind_rank, *kind_preemptible, *kind_demand;
  // Jobs are in order of age. One whose route is given runs already.
  const Index *job_kind;
  const Int *submit, *duration;
  Int *start;
  Index *route, *preemptions;
  Int *arrived, *stop;

  const Int *demand(Int job) const { return kind_demand + job_kind[job] * goods; }
  Int lane_of(Int job) const { return kind_lane[job_kind[job]]; }
  Int queue_of(Int job) const { return lane_queue[lane_of(job)]; }
  Int cell(Int on, Int good) const {
    const Int place = route_place[on * goods + good];
    return place == kNone ? kNone : place * goods + good;
  }
};

}  // namespace admission
