// Times the way from a file to features, on all cores. Prints one line of JSON for read_table.py.

#include <fmt/format.h>
#include <sys/resource.h>

#include <chrono>
#include <ctime>
#include <exception>

#include "features/encoding.hpp"
#include "support/machine.hpp"

int main(int argc, char** argv) try {
  using namespace hfhr;
  using Clock = std::chrono::steady_clock;
  if (argc != 3) {
    fmt::print(stderr, "usage: read_table FILE TARGET\n");
    return 2;
  }
  const Clock::time_point start = Clock::now();
  const std::clock_t cpu_start = std::clock();

  table::Table cells = table::parse_table(table::read_bytes(argv[1]), argv[1],
                                          {.threads = support::available_cores()});
  const double to_cells = std::chrono::duration<double>(Clock::now() - start).count();
  const features::Problem problem = features::define_problem(cells, {argv[2]});
  const features::Encoding encoding = features::fit_encoding(cells, problem, problem.rows);
  const features::Dataset data = features::encode(encoding, cells, problem.rows);

  const double seconds = std::chrono::duration<double>(Clock::now() - start).count();
  const double cpu_seconds = static_cast<double>(std::clock() - cpu_start) / CLOCKS_PER_SEC;
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  fmt::print(R"({{"rows": {}, "to_cells": {}, "seconds": {}, "cpu_seconds": {}, "peak_kib": {}}})"
             "\n",
             data.size(), to_cells, seconds, cpu_seconds, usage.ru_maxrss);
  return 0;
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
