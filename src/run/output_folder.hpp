#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "support/files.hpp"

namespace hfhr::run {

/// A folder of results, held by one process at a time. New files are staged, and take the place of
/// the old ones only when all are whole.
class OutputFolder {
 public:
  /// `names` are the files that the command may write. Throws InputError if the folder cannot be
  /// written, is in use, or holds one of them and `may_replace` is false.
  OutputFolder(std::filesystem::path path, std::vector<std::string> names, bool may_replace);
  OutputFolder(const OutputFolder&) = delete;
  ~OutputFolder();

  const std::filesystem::path& path() const { return path_; }

  /// Where to write the new files.
  std::filesystem::path staging() const;

  /// Moves the staged files in, and removes old results that have no successor.
  void publish() const;

 private:
  std::filesystem::path path_;
  std::vector<std::string> names_;
  bool existed_;
  std::optional<support::File> lock_;
};

/// For the commands whose results would otherwise replace a model, or be taken for its report.
void refuse_trained_model(const std::filesystem::path& folder);

}  // namespace hfhr::run
