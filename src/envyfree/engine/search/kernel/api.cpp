// The functions that Python calls. Those that allocate report a lack of memory by their result.
#include <new>

#include "engine.h"

#ifdef _WIN32
#define EXPORT extern "C" __declspec(dllexport)
#else
#define EXPORT extern "C" __attribute__((visibility("default")))
#endif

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

// `types` has the five fields of Type for each type, and `demands` a row of `goods` for each.
EXPORT Engine* engine_create(Int size, Int goods, Int rows, const Int* types, const Int* demands,
                             const Int* supply, Int tolerance, Int arcs_to_try, Int workers,
                             Int seed) {
  Engine* engine = nullptr;
  attempt([&] {
    vector<Type> fields;
    for (const Int* t = types; t < types + 5 * size; t += 5)
      fields.push_back({t[0], t[1], t[2], t[3], t[4]});
    Problem problem(fields, {demands, demands + size * goods}, {supply, supply + rows}, tolerance);
    problem.arcs_to_try = arcs_to_try;
    engine = new Engine(std::move(problem), static_cast<int>(workers), seed);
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

EXPORT bool engine_suggest(Engine* engine, Int size, const Int* levels, Int bound) {
  return attempt([&] { engine->suggest({levels, levels + size}, bound); });
}

EXPORT bool engine_run(Engine* engine, Int worker, double seconds) {
  return attempt([&] { engine->run(static_cast<int>(worker), seconds); });
}

EXPORT void engine_stop(Engine* engine) { engine->stop(); }

EXPORT Int engine_bound_so_far(const Engine* engine) { return engine->bound_so_far(); }

EXPORT bool engine_gather(Engine* engine) {
  return attempt([&] { engine->gather(); });
}

// Writes the welfare (-1 for none), the bound, the work done, whether the search has ended, and
// how often arcs that were left out had to be added.
EXPORT void engine_state(const Engine* engine, Int* figures, Int* levels) {
  figures[0] = engine->best.welfare;
  figures[1] = engine->bound();
  figures[2] = engine->work;
  figures[3] = engine->finished();
  figures[4] = engine->mendings();
  std::copy(engine->best.levels.begin(), engine->best.levels.end(), levels);
}
