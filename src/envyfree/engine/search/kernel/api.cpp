// The functions that Python calls. Those that allocate report a lack of memory by their result.
#include <cstdlib>
#include <cstring>
#include <new>

#include "../../export.h"
#include "adviser.h"
#include "engine.h"

using namespace envyfree;

namespace {

template <class Action>
bool attempt(Action action) {
  try {
    action();
    return true;
  } catch (const std::bad_alloc&) {
    return false;
  }
}

}  // namespace

// A thread's first exception allocates its thread-local data, and glibc ends the process if that
// fails. So each thread throws one while it has room, and no other thread is allocating.
EXPORT bool engine_prepare_thread() {
  void* volatile room = std::malloc(1 << 16);
  if (!room) return false;
  std::free(room);
  return !attempt([] { throw std::bad_alloc(); });
}

// `types` has the fields of Type for each type, and `demands` a row of `goods` for each.
// A negative `least_kept` makes the kept tasks the goal.
EXPORT Problem* problem_create(Int size, Int goods, Int rows, Int sum_count, Int curve_count, const Int* types,
                               const Int* demands, const Int* supply, const Int* sums, const Int* curves,
                               Int least_kept, Int tolerance, Int arcs_to_try, Int most_tabled) {
  Problem* problem = nullptr;
  attempt([&] {
    vector<Type> fields(size);
    std::memcpy(fields.data(), types, size * sizeof(Type));
    Types given(fields, {demands, demands + size * goods}, {sums, sums + sum_count}, {curves, curves + curve_count},
                {supply, supply + rows}, {least_kept < 0, least_kept});
    problem = new Problem(std::move(given), tolerance, arcs_to_try, most_tabled);
  });
  return problem;
}

// This and adviser_create use up the problem.
EXPORT Engine* engine_create(Problem* given, Int with_linear, Int workers, Int seed) {
  const std::unique_ptr<Problem> problem(given);
  Engine* engine = nullptr;
  attempt([&] {
    engine = new Engine(std::move(*problem), with_linear, static_cast<int>(workers), seed);
  });
  return engine;
}

EXPORT void engine_destroy(Engine* engine) { delete engine; }

EXPORT bool engine_begin(Engine* engine, Int size, const Int* lows, const Int* highs,
                         const Int* start, Int needed) {
  return attempt([&] {
    engine->begin({lows, lows + size}, {highs, highs + size}, {start, start ? start + size : start},
                  needed);
  });
}

EXPORT bool engine_run(Engine* engine, Int worker, double seconds) {
  return attempt([&] { engine->run(static_cast<int>(worker), seconds); });
}

EXPORT void engine_stop(Engine* engine) { engine->stop(); }

EXPORT Int engine_bound_so_far(const Engine* engine) { return engine->bound_so_far(); }

EXPORT bool engine_gather(Engine* engine) {
  return attempt([&] { engine->gather(); });
}

// Writes the gain (-1 for none), the bound, the work done, whether the search has ended, and
// how often arcs that were left out had to be added.
EXPORT void engine_state(const Engine* engine, Int* figures, Int* levels) {
  figures[0] = engine->best.gain;
  figures[1] = engine->bound();
  figures[2] = engine->work;
  figures[3] = engine->finished();
  figures[4] = engine->mendings();
  std::copy(engine->best.levels.begin(), engine->best.levels.end(), levels);
}

EXPORT Adviser* adviser_create(Problem* given) {
  const std::unique_ptr<Problem> problem(given);
  Adviser* adviser = nullptr;
  attempt([&] { adviser = new Adviser(std::move(*problem)); });
  return adviser;
}

EXPORT void adviser_destroy(Adviser* adviser) { delete adviser; }

EXPORT bool adviser_advise(Adviser* adviser, Int depth, const Int* lows, const Int* highs,
                           Int needed, Int most_points, double seconds, Adviser::Advice* advice) {
  return attempt([&] {
    *advice = adviser->advise(static_cast<int>(depth), lows, highs, needed,
                              static_cast<int>(most_points), seconds);
  });
}

// Writes the factors of the last advice.
EXPORT void adviser_factors(const Adviser* adviser, double* prices, double* arcs) {
  std::copy(adviser->prices.begin(), adviser->prices.end(), prices);
  std::copy(adviser->arcs.begin(), adviser->arcs.end(), arcs);
}
