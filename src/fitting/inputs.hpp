#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "features/encoding.hpp"
#include "features/split.hpp"
#include "fitting/plan.hpp"
#include "hfhr/settings.hpp"

namespace hfhr::fitting {

/// The rows of one fit.
struct EncodedSplit {
  features::Encoding encoding;
  features::Dataset train;
  features::Dataset test;

  DataShape shape() const;
  /// Fits the target's encoding as that likelihood needs it.
  void prepare_target(const std::string& likelihood);
};

/// The tables of a run, and how they are split.
struct Inputs {
  Inputs(const Settings& settings, table::Table data, std::optional<table::Table> test_data = {},
         Rules rules = {});

  /// Fits the encoding on the split's training rows alone.
  EncodedSplit prepare(const features::Split& split, const Settings& settings) const;

  /// How the tables were read.
  Notes describe(const EncodedSplit& data) const;

  std::uint64_t fingerprint() const;

  table::Table table;
  std::optional<table::Table> test_table;
  features::Problem problem;
  /// The folds, if any, and then the split of the model that is stored.
  std::vector<features::Split> splits;
};

}  // namespace hfhr::fitting
