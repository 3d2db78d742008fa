#include "run/output_folder.hpp"

#include <fmt/format.h>

#include "hfhr/error.hpp"

namespace hfhr::run {
namespace fs = std::filesystem;
namespace {

constexpr const char* kStaging = "staged.hfhr";

}  // namespace

OutputFolder::OutputFolder(fs::path path, std::vector<std::string> names, bool may_replace)
    : path_(std::move(path)), names_(std::move(names)) {
  std::error_code ignored;
  existed_ = fs::exists(path_, ignored);
  support::make_folder(path_);
  if (!lock_.emplace(path_, support::File::Mode::kRead).try_lock()) {
    throw InputError(fmt::format(
        "another hfhr is writing to '{}'. Wait for it, or choose another --out.", path_.string()));
  }
  for (const std::string& name : names_) {
    if (may_replace || !fs::exists(path_ / name)) continue;
    throw InputError(fmt::format(
        "'{}' already holds results ({}). Choose another --out, or replace them with --force.",
        path_.string(), name));
  }
  fs::remove_all(path_ / kStaging);
  staging();
}

OutputFolder::~OutputFolder() {
  std::error_code ignored;
  fs::remove_all(path_ / kStaging, ignored);
  if (!existed_) fs::remove(path_, ignored);  // It goes only if it is empty.
}

fs::path OutputFolder::staging() const {
  support::make_folder(path_ / kStaging);
  return path_ / kStaging;
}

void refuse_trained_model(const fs::path& folder) {
  std::error_code ignored;
  if (!fs::exists(folder / "posterior.nc", ignored)) return;
  throw InputError(
      fmt::format("'{}' holds a trained model. Choose another --out.", folder.string()));
}

void OutputFolder::publish() const {
  for (const std::string& name : names_) {
    if (fs::exists(staging() / name)) {
      fs::rename(staging() / name, path_ / name);
    } else {
      fs::remove(path_ / name);
    }
  }
}

}  // namespace hfhr::run
