#include "run/output_folder.hpp"

#include "support/wording.hpp"

namespace hfhr::run {
namespace fs = std::filesystem;
namespace {

constexpr const char* kStaging = "staged.hfhr";
// A file that is open for writing: NFS shares no other lock between its nodes.
constexpr const char* kLock = "lock.hfhr";

}  // namespace

OutputFolder::OutputFolder(fs::path path, std::vector<std::string> names, bool may_replace)
    : path_(std::move(path)), names_(std::move(names)) {
  std::error_code ignored;
  existed_ = fs::exists(path_, ignored);
  support::make_folder(path_);
  // The last holder removes the file, and a lock on that one would keep nobody out.
  do {
    if (lock_.emplace(path_ / kLock, support::File::Mode::kUpdate).try_lock()) continue;
    throw input_error("another hfhr is writing to '{}'. Wait for it, or choose another `--out`.",
                      path_.string());
  } while (!lock_->is_still_at_its_path());
  for (const std::string& name : names_) {
    if (may_replace || !fs::exists(path_ / name)) continue;
    fs::remove(path_ / kLock);
    throw input_error(
        "'{}' already holds results ({}). Choose another `--out`, or replace them with `--force`.",
        path_.string(), name);
  }
  fs::remove_all(path_ / kStaging);
  staging();
}

OutputFolder::~OutputFolder() {
  std::error_code ignored;
  fs::remove_all(path_ / kStaging, ignored);
  fs::remove(path_ / kLock, ignored);
  lock_.reset();
  if (!existed_) fs::remove(path_, ignored);  // It goes only if it is empty.
}

fs::path OutputFolder::staging() const {
  support::make_folder(path_ / kStaging);
  return path_ / kStaging;
}

void refuse_trained_model(const fs::path& folder) {
  std::error_code ignored;
  if (!fs::exists(folder / "posterior.nc", ignored)) return;
  throw input_error("'{}' holds a trained model. Choose another `--out`.", folder.string());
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
