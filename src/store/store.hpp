#pragma once

// posterior.nc: the model, whole, in ArviZ's layout. docs/formats.md describes it.

#include <cstddef>
#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "prediction/predictor.hpp"
#include "support/files.hpp"
#include "support/thread_pool.hpp"

namespace hfhr::store {

inline constexpr int kFormatVersion = 4;

/// The rows whose log-likelihood and simulated outcomes are stored too.
struct Pointwise {
  const features::Dataset& rows;
  std::uint64_t seed;
  support::ThreadPool& pool;
};

/// `pointwise` may be null.
void write_posterior(const std::filesystem::path& path, const prediction::Model& model,
                     const Pointwise* pointwise = nullptr);
/// Writes each network's answers for a table's rows, as ArviZ's group `predictions`. Returns what
/// `predict_table` does.
Notes write_predictions(const std::filesystem::path& path, const prediction::Predictor& predictor,
                        const table::Table& table, std::uint64_t seed, support::ThreadPool& pool);

/// The content of posterior.nc.
std::string posterior_bytes(const prediction::Model& model, const Pointwise* pointwise = nullptr);

/// A stored model's content, which stays as it was opened. HDF5 never sees the file itself, as it
/// would lock it, and mix it up with another that takes its place.
class Image {
 public:
  /// Takes the file, or a run's folder.
  explicit Image(const std::filesystem::path& run_or_file);
  Image(std::string bytes, std::string name);

  /// Throws InputError if they are of a file that was too large to copy, and has changed.
  std::string_view bytes() const;
  const std::string& name() const { return name_; }

 private:
  std::string name_;
  std::shared_ptr<const char> start_;
  std::size_t size_ = 0;
  std::shared_ptr<support::File> mapped_;
  std::pair<std::uint64_t, std::int64_t> stamp_;
};

/// Throws InputError if it is damaged, foreign or newer.
prediction::Model read_posterior(const Image& image);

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

/// The labels of the dimensions that have text for them, by name.
std::map<std::string, std::vector<std::string>> labels_of(const prediction::Model& model);

/// HDF5 trusts parts of a file that it does not check, and can crash on damage there. So a checksum
/// of the whole file follows its end, where other readers do not look.
std::string seal_of(std::string_view bytes);
/// False if there is a seal that does not match. A file that another program saved has none.
bool seal_is_intact(std::string_view bytes);

}  // namespace hfhr::store
