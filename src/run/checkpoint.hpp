#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <vector>

#include "fitting/decisions.hpp"
#include "fitting/driver.hpp"
#include "prediction/draws.hpp"
#include "run/table_files.hpp"
#include "support/files.hpp"

namespace hfhr::run {

/// The draws of one fit so far, in a file that only grows.
class Journal {
 public:
  /// Keeps the first `draws` draws of each chain, and checks them. Later ones were written after
  /// the last checkpoint and will be drawn again.
  Journal(const std::filesystem::path& path, const fitting::Plan& plan, std::size_t draws);

  void append(const std::vector<float>& records);
  void sync() { file_->sync(); }
  const prediction::Draws& draws() const { return draws_; }

 private:
  std::shared_ptr<support::File> file_;
  prediction::Draws draws_;
};

/// All that `--resume` needs. It is kept in the run's folder: in pending.hfhr while the run is
/// unfinished, and then in checkpoint.hfhr.
class Checkpoint {
 public:
  /// Where the tables are, and what may change from one sitting to the next.
  struct Manifest {
    Settings settings;
    std::uint64_t fingerprint = 0;
    table::SheetCells sheet_cells = table::SheetCells::kFilled;
  };

  explicit Checkpoint(const std::filesystem::path& run);

  bool is_pending() const;
  /// Starts a new run, in place of any that is pending.
  void begin(const Manifest& manifest, const fitting::Decisions& decisions,
             const Streams& streams) const;
  void replace(const Manifest& manifest, const fitting::Decisions& decisions) const;
  /// Throws InputError if there is no checkpoint, or it is damaged, foreign or newer.
  Manifest read_manifest() const;
  fitting::Decisions read_decisions() const;
  /// Throws InputError if they have changed.
  fitting::Tables read_tables(const Manifest& manifest) const;
  /// The most steps after warm-up that any fit has taken.
  std::size_t steps_taken(std::size_t warm_start) const;
  /// What the checkpoint takes on the disk now.
  double bytes() const;
  /// Goes on with these settings. A finished run stays as it is until its extension has finished.
  void reopen(const Manifest& manifest) const;
  void finish() const;
  void discard() const;

  /// Replaces the saved state of the fit numbered `index` in one step.
  void save(std::size_t index, fitting::Driver& fit) const;
  /// Leaves the fit at its start if it was never saved.
  void restore(std::size_t index, fitting::Driver& fit) const;

  std::filesystem::path manifest_path() const;
  std::filesystem::path state_path(std::size_t index) const;
  std::filesystem::path journal_path(std::size_t index) const;

 private:
  const std::filesystem::path& current() const { return is_pending() ? pending_ : finished_; }

  std::filesystem::path pending_;
  std::filesystem::path finished_;
};

}  // namespace hfhr::run
