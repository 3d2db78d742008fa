#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace hfhr {

/// The options of `hfhr train`, under the same names and with the same values. What is left empty
/// takes its default. Set fields by name: later versions may add some.
struct Settings {
  std::string data;
  std::string out;
  std::optional<bool> force;
  std::optional<bool> pointwise;

  std::string target;
  std::vector<std::string> drop;
  std::vector<std::string> categorical;
  std::string task;

  std::string delimiter;
  std::string decimal;
  std::string encoding;
  std::optional<bool> header;

  std::optional<double> test_fraction;
  std::string test_data;
  std::string group;
  std::optional<std::int64_t> folds;

  std::vector<std::int64_t> hidden;
  std::string activation;
  std::string prior;
  std::optional<double> prior_scale;
  std::string likelihood;

  std::string sampler;
  std::optional<double> step_size;
  std::optional<double> gamma;
  std::optional<double> alpha;
  std::optional<std::int64_t> chains;
  std::optional<std::int64_t> warmup;
  std::optional<std::int64_t> steps;
  std::optional<std::int64_t> thin;
  std::string init;
  std::optional<std::int64_t> batch_size;
  std::optional<std::int64_t> seed;
  std::optional<std::int64_t> trace_every;

  std::string engine;
  std::string device;
  std::string precision;
  std::optional<std::int64_t> threads;

  std::string effort;
  std::optional<double> time_limit;

  std::string weights;
  std::vector<std::string> numeric;
  std::vector<std::string> missing;
  std::string date_order;
  std::string sheet;
  std::string skip_lines;
  std::string keep_lines;
  std::string defaults;
  std::string event;
  std::string exposure;
  std::string time;
  std::vector<std::string> text;
  std::optional<double> noise_scale;
  std::string trials;
  std::string treatment;
  std::vector<std::string> increasing;
  std::vector<std::string> decreasing;
};

}  // namespace hfhr
