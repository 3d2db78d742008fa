#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "features/encoding.hpp"
#include "features/split.hpp"
#include "fitting/plan.hpp"
#include "hfhr/settings.hpp"

namespace hfhr::fitting {

/// The bytes of tables that cannot be read a second time, by the option that named them.
using Streams = std::map<std::string, std::string>;

table::ReadOptions read_options(const Settings& settings);

/// The rows of one fit.
struct FitData {
  features::Encoding encoding;
  features::Dataset train;
  features::Dataset test;

  DataShape shape() const;
};

/// The tables of a run, and how they are split.
struct Inputs {
  /// Takes from `streams` what is there, and adds what it reads from a pipe.
  Inputs(const Settings& settings, Streams& streams);

  /// Fits the encoding on the split's training rows alone.
  FitData prepare(const features::Split& split) const;

  /// How the tables were read, in whole sentences.
  std::vector<std::string> describe(const FitData& data) const;

  std::uint64_t fingerprint() const;

  table::Table table;
  std::optional<table::Table> test_table;
  features::Problem problem;
  /// The folds, if any, and then the split of the model that is stored.
  std::vector<features::Split> splits;
};

std::vector<std::size_t> all_rows(const table::Table& table);

/// Makes the tables' paths hold from any working folder.
Settings with_absolute_paths(Settings settings);

}  // namespace hfhr::fitting
