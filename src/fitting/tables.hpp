#pragma once

#include <cstdint>
#include <optional>

#include "features/encoding.hpp"
#include "features/split.hpp"
#include "fitting/recipe.hpp"

namespace hfhr::fitting {

/// The rows of one fit.
struct EncodedSplit {
  features::Encoding encoding;
  features::Dataset train;
  features::Dataset test;

  DataShape shape() const;
  /// A sum over the training rows that any change to them moves, and rounding hardly does.
  double proof() const;
  bool has_proof(double expected) const { return std::abs(proof() - expected) < 1e-3; }
};

/// The tables of a run. Nothing here guesses.
struct Tables {
  /// Applies `--missing` and `--date-order`.
  void read_as_given(const Settings& settings);
  /// `encoded_train` saves the work if the training rows have been encoded already.
  EncodedSplit encode(features::Encoding encoding, const features::Split& split,
                      std::optional<features::Dataset> encoded_train = {}) const;
  std::uint64_t fingerprint() const;

  table::Table table;
  std::optional<table::Table> test_table;
};

}  // namespace hfhr::fitting
