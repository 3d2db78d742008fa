#include "store/store.hpp"
#include "support/wording.hpp"

namespace hfhr::store {
namespace {

std::filesystem::path find_file(const std::filesystem::path& path) {
  if (!is_directory(path)) return path;
  if (exists(path / "posterior.nc")) return path / "posterior.nc";
  if (exists(path / "train_nll.svg"))
    throw input_error(
        "'{}' holds a comparison of samplers, which keeps no model. Make one with `hfhr train`.",
        path.string());
  throw input_error(
      "'{}' holds no posterior.nc. If its run was interrupted, finish it with hfhr train "
      "`--resume`.",
      path.string());
}

}  // namespace

Image::Image(std::string bytes, std::string name) : name_(std::move(name)), size_(bytes.size()) {
  const auto held = std::make_shared<std::string>(std::move(bytes));
  start_ = {held, held->data()};
}

Image::Image(const std::filesystem::path& run_or_file) : name_(find_file(run_or_file)) {
  constexpr std::size_t kMostCopied = 1 << 28;
  auto file = std::make_shared<support::File>(name_, support::File::Mode::kRead);
  if (file->size() <= kMostCopied) {
    *this = Image(file->read_rest(), name_);
    return;
  }
  stamp_ = file->stamp();
  size_ = file->size();
  start_ = file->map();
  mapped_ = std::move(file);
}

std::string_view Image::bytes() const {
  if (mapped_ && mapped_->stamp() != stamp_)
    throw input_error("'{}' has been written over since it was opened. Open it again.", name_);
  return {start_.get(), size_};
}

}  // namespace hfhr::store
