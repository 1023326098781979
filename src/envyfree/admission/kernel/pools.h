// The waiting jobs by pool: a lane's pool is the limit that it shares with the most other lanes.
#pragma once

#include <algorithm>
#include <map>
#include <numeric>

#include "backlog.h"
#include "usage.h"

namespace admission {

inline Ints each_lane(const Tables& t) {
  Ints lanes(t.lanes);
  std::iota(lanes.begin(), lanes.end(), 0);
  return lanes;
}

class Pools {
  std::map<Int, Int> first_lane_;  // of each pool; kNone is that of lanes with no such limit

  // The limits that a lane's jobs are charged to on every route.
  static Ints binding(const Tables& t, Int lane) {
    std::map<Int, Int> routes;
    const Int from = t.lane_routes[lane], to = t.lane_routes[lane + 1];
    for (Int k = t.route_limits[from]; k < t.route_limits[to]; ++k) {
      routes[t.limit_list[k]] += t.limit_binds[k];
    }
    Ints found;
    for (const auto& [limit, count] : routes) {
      if (count == to - from) found.push_back(limit);
    }
    return found;
  }

  Ints groups(const Tables& t) {
    Ints lanes_under(t.limits), found;
    for (Int lane = 0; lane < t.lanes; ++lane) {
      for (Int limit : binding(t, lane)) ++lanes_under[limit];
    }
    for (Int lane = 0; lane < t.lanes; ++lane) {
      Int pool = kNone;
      for (Int limit : binding(t, lane)) {
        if (pool == kNone || lanes_under[limit] > lanes_under[pool]) pool = limit;
      }
      found.push_back(first_lane_.emplace(pool, lane).first->second);
    }
    return found;
  }

 public:
  explicit Pools(const Tables& tables) : backlog(tables, groups(tables)) {}

  // The first turn of a job that fits what its pool has free. `room` is scratch.
  Int first_fitting(const Usage& usage, Int* room) {
    Int found = kEndless;
    for (const auto& [pool, lane] : first_lane_) {
      if (backlog.first_turn(lane) >= found) continue;
      usage.room_under(pool, room);
      found = backlog.first_fitting(lane, room, found);
    }
    return found;
  }

  Backlog backlog;
};

}  // namespace admission
