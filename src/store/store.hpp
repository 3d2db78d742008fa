#pragma once

// posterior.nc: the model, whole, in ArviZ's layout. docs/formats.md describes it.

#include <cstddef>
#include <filesystem>
#include <string>
#include <vector>

#include "prediction/model.hpp"
#include "support/thread_pool.hpp"

namespace hfhr::store {

inline constexpr int kFormatVersion = 2;

/// `pointwise`, if given, holds the rows whose log-likelihood and simulated outcomes are stored
/// too.
void write_posterior(const std::filesystem::path& path, const prediction::Model& model,
                     const features::Dataset* pointwise, std::uint64_t seed,
                     support::ThreadPool& pool);

/// Takes the file, or a run's folder. Throws InputError if it is damaged, foreign or newer.
prediction::Model read_posterior(const std::filesystem::path& run_or_file);

/// A run of parameters that is one variable of the file.
struct StoredVariable {
  std::string name;
  std::size_t offset = 0;
  /// After `chain` and `draw`.
  std::vector<std::string> dimensions;
  std::vector<std::size_t> shape;

  std::size_t size() const;
};

std::vector<StoredVariable> stored_variables(const models::Architecture& architecture);

/// The labels of the dimension `output`.
std::vector<std::string> output_names(const prediction::Model& model);

/// HDF5 trusts parts of a file that it does not check, and can crash on damage there. So a checksum
/// of the whole file follows its end, where other readers do not look.
void append_seal(const std::filesystem::path& path);
/// False if the file has a seal that does not match. A file that another program saved has none.
bool seal_is_intact(const std::filesystem::path& path);

}  // namespace hfhr::store
